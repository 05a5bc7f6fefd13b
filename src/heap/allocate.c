// The slow path of allocation: refilling free lists, and large objects.
#include "heap/arena_pool.h"
#include "heap/block_lists.h"
#include "heap/block_supply.h"
#include "heap/common_arena.h"
#include "heap/huge_pages.h"
#include "heap/page_heap.h"
#include "heap/slot_cache.h"
#include "platform/memory/memory.h"

// Past this size, dropping resident pages beats writing zeroes to pages that may never be used.
#define CLEAR_BY_PURGE (32 * MB)

// Growth of the heap between two looks for current blocks that are empty.
#define TIDY_STEP (512 * KB)

// Moves an empty window on to the next in its block that has vacant slots. This is the sweep of small objects: a dead
// slot is first noticed here.
static bool advance(struct free_list *list) {
    if (!list->block)
        return false;
    const struct block *block = &heap.blocks[list->block];
    for (size_t slot = (size_t)(list->labels - block->labels) + WINDOW; slot < block->slots; slot += WINDOW) {
        uint64_t slots = vacant_in_window(block->labels + slot);
        if (slots) {
            list->labels = block->labels + slot;
            list->start = block_slot_start(block, slot);
            list->slots = slots;
            return true;
        }
    }
    return false;
}

static uint8_t first_label(unsigned kind) {
    return heap.kinds[kind].permanent ? LABEL_PERMANENT : LABEL_NURSERY;
}

// From the list's cache or its current block; NULL if both are used up.
static inline void *take(struct free_list *list, unsigned kind, bool clear) {
    if (list->top != list->bottom) {
        void *object = free_list_pop(list);
        return clear ? memset(object, 0, list->size) : object;
    }
    if (list->overflows) {
        list->overflows = 0;
        list->spilled = true;
    }
    return list->slots || advance(list) ? free_list_take(list, first_label(kind), clear) : NULL;
}

// A size that was wanted for a moment, as by a growing buffer, would otherwise hold a block for ever.
static void release_empty_blocks(struct arena *arena) {
    for (size_t i = 0; arena && i < arena_list_count(); i++) {
        struct free_list *list = &arena->lists[i];
        struct block *block = &heap.blocks[list->block];
        if (!list->block || block_vacant_slots(block) < block->slots)
            continue;
        lock_acquire(&arena->lock);
        arena_retire(list);
        arena_relist(block, block->slots);
        lock_release(&arena->lock);
        block_release(block);
        common_disentitle(list, i % SIZE_CLASSES);
    }
}

void arena_tidy(void) {
    slot_cache_flush_all(arena_of_thread);
    release_empty_blocks(arena_of_thread);
    release_empty_blocks(arena_pool_common(false));
}

// The arena's lock is held.
static void draw_on(struct arena *arena, struct block *block) {
    arena_make_current(arena, block);
    if (arena == arena_of_thread)
        slot_cache_open(&arena->lists[block->list]);
}

// Changes a list's block for one of its arena's that has room, which may be the same one if enough was freed meanwhile.
static bool change_block(struct arena *arena, size_t index) {
    lock_acquire(&arena->lock);
    arena_retire(&arena->lists[index]);
    struct block *block = arena_take_partial(arena, index);
    if (block)
        draw_on(arena, block);
    lock_release(&arena->lock);
    return block != NULL;
}

// Gives a list a block from outside its arena. A list's first is as small as can be, as many sizes are only ever wanted
// one at a time. *untouched says whether the block's pages are. The heap's lock is held.
static struct block *add_block(struct arena *arena, size_t index, bool first, bool *untouched) {
    struct block *block = arena_pool_adopt_block(index, false);
    if (!block)
        block = block_make_small(index / SIZE_CLASSES, index % SIZE_CLASSES, first, untouched);
    if (!block)
        block = arena_pool_adopt_block(index, true);
    if (block) {
        lock_acquire(&arena->lock);
        draw_on(arena, block);
        lock_release(&arena->lock);
    }
    return block;
}

// Takes a slot of the common arena's for a list that is not entitled to a block. The heap's lock is held.
static void *borrow(struct free_list *borrower, size_t size_class, unsigned kind, bool clear) {
    struct arena *common = arena_pool_common(true);
    if (!common)
        return NULL;
    size_t index = (size_t)kind * SIZE_CLASSES + common_borrow(borrower, size_class);
    void *object;
    bool untouched;
    while (!(object = take(&common->lists[index], kind, clear))) {
        bool first = !common->lists[index].block;
        if (!change_block(common, index) && !add_block(common, index, first, &untouched))
            break;
    }
    return object;
}

// The one place where a free list is refilled: from its block, its arena, other arenas and the page heap, in that
// order.
static void *allocate_small(size_t size_class, unsigned kind, bool clear) {
    struct arena *arena = arena_of_thread;
    size_t index = (size_t)kind * SIZE_CLASSES + size_class;
    struct free_list *list = &arena->lists[index];
    void *object;
    while (!(object = take(list, kind, clear))) {
        // A closed cache gives no ticks.
        slot_cache_expire();
        bool first = !list->block;
        if (list->entitled && change_block(arena, index))
            continue;
        lock_acquire(&heap.lock);
        if (heap.peak >= arena->tidied_at + TIDY_STEP) {
            arena->tidied_at = heap.peak;
            arena_tidy();
        }
        bool untouched = false;
        struct block *block = NULL;
        if (!common_entitle(list, size_class))
            object = borrow(list, size_class, kind, clear);
        else if (first && change_block(arena, index))
            block = &heap.blocks[list->block];
        else
            block = add_block(arena, index, first, &untouched);
        bool small_pages = block && untouched && huge_pages_are_missed(block->start);
        lock_release(&heap.lock);
        if (!block)
            break;
        // A list that has filled one block will soon touch every page of the next.
        if (small_pages && !first && block->size <= PAGE_BYTES)
            memory_populate(block->start, block_units(block) * UNIT_BYTES);
    }
    return object;
}

static void *allocate_large(size_t size, size_t alignment, unsigned kind, bool clear) {
    if (size > ZONE_BYTES || alignment > ZONE_BYTES)
        return NULL;
    size = round_up(max_size(size, 1), PAGE_BYTES);
    bool zeroed = false;
    lock_acquire(&heap.lock);
    struct block *block = block_make_large(kind, size, alignment, &zeroed);
    if (block && heap.tracks_writes)
        heap.before_use(block->start, block_units(block) * UNIT_BYTES);
    lock_release(&heap.lock);
    if (!block)
        return NULL;

    // While its label is free, a collection passes over the block.
    void *object = (void *)block->start;
    if (clear && !zeroed && (size < CLEAR_BY_PURGE || !memory_purge(block->start, size)))
        memset(object, 0, size);
    lock_acquire(&heap.lock);
    CPU_HOLD(object);
    *block->labels = first_label(kind);
    block_note_young(block);
    __atomic_fetch_add(&heap.in_use, size, __ATOMIC_RELAXED);
    lock_release(&heap.lock);
    return object;
}

// SIZE_CLASSES if the object is large. Blocks start on a unit, so slots are as aligned as their size is.
static size_t class_for(size_t size, size_t alignment) {
    if (size > MAX_SMALL || alignment > UNIT_BYTES)
        return SIZE_CLASSES;
    size_t size_class = size_class_of(max_size(size, alignment));
    while (alignment > GRANULE && size_class < SIZE_CLASSES && (size_class_bytes(size_class) & (alignment - 1)))
        size_class++;
    return size_class;
}

void *heap_allocate_at_hand(size_t size, size_t alignment, unsigned kind, bool clear) {
    size_t size_class = class_for(size, alignment);
    if (size_class == SIZE_CLASSES)
        return NULL;
    struct free_list *list = &arena_of_thread->lists[(size_t)kind * SIZE_CLASSES + size_class];
    return take(list, kind, clear || heap.kinds[kind].cleared);
}

static bool has_arena(void) {
    if (LIKELY(arena_of_thread != arena_none))
        return true;
    lock_acquire(&heap.lock);
    bool attached = arena_pool_attach();
    lock_release(&heap.lock);
    return attached;
}

static void *allocate_once(size_t size, size_t alignment, unsigned kind, bool clear) {
    size_t size_class = class_for(size, alignment);
    if (size_class == SIZE_CLASSES)
        return allocate_large(size, alignment, kind, clear);
    return has_arena() ? allocate_small(size_class, kind, clear) : NULL;
}

void *heap_allocate(size_t size, size_t alignment, unsigned kind, bool clear) {
    ASSERT(kind < heap.settings.kinds && alignment && !(alignment & (alignment - 1)));
    clear = clear || heap.kinds[kind].cleared;
    void *object = allocate_once(size, alignment, kind, clear);
    if (LIKELY(object))
        return object;
    // What threads hold and do not use may be all that stands in the way.
    lock_acquire(&heap.lock);
    arena_pool_reap(SIZE_MAX);
    arena_tidy();
    lock_release(&heap.lock);
    return allocate_once(size, alignment, kind, clear);
}

size_t heap_extend_chain(void *first, size_t bytes, void **head) {
    struct arena *arena = arena_of_thread;
    const struct block *unit = unit_at((uintptr_t)first);
    struct free_list *list = &arena->lists[unit->list];
    const uint8_t label = first_label(unit->kind);
    const bool clear = heap.kinds[unit->kind].cleared;
    const size_t size = unit->size;
    // Under stress, every allocation has to come by the slow path.
    const size_t wanted = block_is_small(unit) && !heap.settings.stress ? bytes / size : 0;
    size_t count = wanted;
    void **last = first;
    lock_acquire(&arena->lock);
    while (count && (list->slots || advance(list))) {
        struct free_list window = *list;
        for (; count && window.slots; count--) {
            void **next = free_list_take(&window, label, clear);
            *last = next;
            last = next;
        }
        list->slots = window.slots;
    }
    *last = NULL;
    *head = first;
    lock_release(&arena->lock);
    return (wanted - count) * size;
}

void heap_forget_free_list(const void *object) {
    const struct block *unit = unit_at((uintptr_t)object);
    if (block_is_small(unit))
        arena_of_thread->lists[unit->list].slots = 0;
}
