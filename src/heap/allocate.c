// The slow path of allocation: refilling free lists, and large objects.
#include "heap/arena_pool.h"
#include "heap/block_lists.h"
#include "heap/block_supply.h"
#include "heap/page_heap.h"
#include "platform/memory.h"

// Past this size, dropping resident pages beats writing zeroes to pages that may never be used.
#define CLEAR_BY_PURGE (32 * MB)

// Growth of the heap between two looks for current blocks that are empty.
#define TIDY_STEP (512 * KB)

// This is the sweep of small objects: a dead slot is first noticed here, when allocation comes to its window.
bool free_list_advance(struct free_list *list) {
    if (!list->block)
        return false;
    const struct block *block = &heap.blocks[list->block];
    for (size_t slot = (size_t)(list->labels - block->labels) + WINDOW; slot < block->slots; slot += WINDOW) {
        uint64_t slots = cpu_bytes_at_most(block->labels + slot, LABEL_DEAD);
        if (slots) {
            list->labels = block->labels + slot;
            list->start = block_slot_start(block, slot);
            list->slots = slots;
            return true;
        }
    }
    return false;
}

// A size that was wanted for a moment, as by a growing buffer, would otherwise hold a block for ever. The heap's lock
// is held.
static void release_empty_blocks(struct arena *arena) {
    for (size_t i = 0; i < arena_list_count(); i++) {
        struct block *block = &heap.blocks[arena->lists[i].block];
        if (!arena->lists[i].block || heap_objects_in(block) > 0)
            continue;
        lock_acquire(&arena->lock);
        arena_retire(&arena->lists[i]);
        arena_relist(block, block->slots);
        lock_release(&arena->lock);
        block_release(block);
    }
}

// The block that has just been used up comes first again if enough of it has been freed meanwhile.
static bool change_block(struct arena *arena, unsigned kind, size_t size_class) {
    size_t index = (size_t)kind * SIZE_CLASSES + size_class;
    // A list's first block is as small as can be: many sizes are only ever wanted one at a time.
    bool first = !arena->lists[index].block;
    lock_acquire(&arena->lock);
    arena_retire(&arena->lists[index]);
    struct block *block = arena_take_partial(arena, index);
    if (block)
        arena_make_current(arena, block);
    lock_release(&arena->lock);
    if (block)
        return true;

    lock_acquire(&heap.lock);
    if (heap.peak >= arena->tidied_at + TIDY_STEP) {
        arena->tidied_at = heap.peak;
        release_empty_blocks(arena);
    }
    size_t size = size_class_bytes(size_class);
    size_t units = first ? round_up(size, UNIT_BYTES) / UNIT_BYTES : size_class_units(size_class);
    bool untouched = false;
    block = arena_pool_adopt_block(index);
    if (!block)
        block = block_make_small(kind, size_class, units, &untouched);
    if (block) {
        lock_acquire(&arena->lock);
        arena_make_current(arena, block);
        lock_release(&arena->lock);
    }
    // A list that has filled one block will soon touch every page of the next.
    bool populate = block && untouched && !first && size <= PAGE_BYTES && pages_are_worth_populating(unit_of(block));
    lock_release(&heap.lock);
    if (populate)
        memory_populate(block->start, units * UNIT_BYTES);
    return block != NULL;
}

static uint8_t first_label(unsigned kind) {
    return heap.kinds[kind].permanent ? LABEL_PERMANENT : LABEL_NURSERY;
}

static void *allocate_small(size_t size_class, unsigned kind, bool clear) {
    if (UNLIKELY(arena_of_thread == arena_none)) {
        lock_acquire(&heap.lock);
        bool attached = arena_pool_attach();
        lock_release(&heap.lock);
        if (!attached)
            return NULL;
    }
    struct arena *arena = arena_of_thread;
    struct free_list *list = &arena->lists[(size_t)kind * SIZE_CLASSES + size_class];
    while (!list->slots && !free_list_advance(list))
        if (!change_block(arena, kind, size_class))
            return NULL;
    return free_list_take(list, first_label(kind), clear);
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
    __atomic_fetch_add(&heap.handed_out, size, __ATOMIC_RELAXED);
    lock_release(&heap.lock);
    return object;
}

void *heap_allocate(size_t size, size_t alignment, unsigned kind, bool clear) {
    clear = clear || heap.kinds[kind].cleared;
    if (size <= MAX_SMALL && alignment <= UNIT_BYTES) {
        // Blocks start on a unit, so slots are as aligned as their size is.
        for (size_t size_class = size_class_of(max_size(size, alignment)); size_class < SIZE_CLASSES; size_class++)
            if (alignment <= GRANULE || size_class_bytes(size_class) % alignment == 0)
                return allocate_small(size_class, kind, clear);
    }
    return allocate_large(size, alignment, kind, clear);
}

void heap_extend_chain(void *first, size_t bytes, void **head) {
    struct arena *arena = arena_of_thread;
    const struct block *unit = unit_at((uintptr_t)first);
    struct free_list *list = &arena->lists[unit->list];
    const uint8_t label = first_label(unit->kind);
    const bool clear = heap.kinds[unit->kind].cleared;
    const size_t size = unit->size;
    // Under stress, every allocation has to come by the slow path.
    size_t count = block_is_small(unit) && !heap.settings.stress ? bytes / size : 0;
    void **last = first;
    lock_acquire(&arena->lock);
    while (count && (list->slots || free_list_advance(list))) {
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
}

void heap_forget_free_list(const void *object) {
    const struct block *unit = unit_at((uintptr_t)object);
    if (block_is_small(unit))
        arena_of_thread->lists[unit->list].slots = 0;
}
