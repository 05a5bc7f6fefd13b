// Each thread allocates from its own arena: a free list for each kind and size class, over blocks that the arena owns.
// This is the allocation fast path. It takes no lock, and a thread may be stopped anywhere in it.
//
// A slot passes from one thread to another through its label. The thread that frees it stores LABEL_FREE with release
// order, and whoever finds vacant labels follows its plain loads with an acquire fence (vacant_in_window and
// block_vacant_slots). So the last owner's reads and writes of the slot come before the next owner's. x86-64 gives both
// orders to every access. A cached slot stays with its thread and needs neither, and a collector sees every thread's
// stores because stopping a thread goes through the kernel.
#ifndef GLEANER_HEAP_ARENA_H
#define GLEANER_HEAP_ARENA_H

#include "base/assert.h"
#include "heap/heap.h"
#include "heap/size_class.h"

#include <string.h>

// A window's slots are handed out in address order, so the memory this far on will soon be written.
enum { ALLOCATION_PREFETCH = 1024 };

struct cached_slot {
    void *object;
    uint8_t *label;
};

// Where a thread finds slots of one kind and size class: first in a cache of those that it freed last, which are
// likely to be in the processor's cache too, and then in one window of its current block. Nothing is linked through the
// slots themselves, so a write to freed memory cannot damage either. Only the arena's thread touches it.
//   - A set bit means that the slot's label is free or dead; the reverse need not hold.
//   - Each entry in [bottom, top) is a slot labelled LABEL_CACHED, of any arena's block, and is in no other cache.
//   - bottom <= top <= limit. A cache whose limit is its bottom is closed.
struct free_list {
    uint64_t slots;
    uintptr_t start; // of the window's first slot
    uint8_t *labels; // of the window
    uint32_t size;
    uint32_t block; // unit number; 0 for none. Changed under the arena's lock

    struct cached_slot *bottom, *top, *limit;
    uint8_t cached_frees;  // wraps, to give the collector a tick
    uint8_t overflows;     // frees that found the cache full since the list was last refilled; closes it on wrapping
    uint8_t doublings : 7; // of the cache's depth
    bool spilled : 1;      // it has overflowed since it was last opened

    // Under the heap's lock: see common_arena.h.
    bool entitled;
    uint32_t borrowed;
};
_Static_assert(sizeof(struct free_list) == CACHE_LINE, "an allocation reads one line of its arena");

struct arena {
    struct lock lock;  // guards `partial`, `in_use`, and the blocks that the arena owns
    uint32_t *partial; // for each free list, the first of its partial blocks
    ptrdiff_t in_use;  // not yet added to the heap's total

    uint64_t deep_until; // when its caches are to lose their doublings; 0 if they have none. The owner's

    // Under the heap's lock.
    struct arena *next;
    size_t tidied_at;    // the heap's peak when it last let go of its empty blocks
    int process, thread; // the owner; thread 0 while there is none

    _Alignas(CACHE_LINE) struct free_list lists[];
};

// Never null: a thread that has no arena yet sees one whose lists are empty.
extern HIDDEN THREAD_LOCAL struct arena *arena_of_thread;

// The calling thread's list for a size of at most MAX_SMALL.
ALWAYS_INLINE struct free_list *free_list_for(size_t size, unsigned kind) {
    return &arena_of_thread->lists[(size_t)kind * SIZE_CLASSES + size_class_of(size)];
}

// Returns the slot, so that a caller can end in memset and need no frame.
ALWAYS_INLINE void *clear_slot(void *slot, size_t size) {
    if (UNLIKELY(size > 4 * GRANULE))
        return memset(slot, 0, size);
    // Overlapping stores, so that one branch serves four classes.
    char *bytes = slot;
    size_t last = size - GRANULE;
    size_t second = round_down(last / 2, GRANULE);
    memset(bytes, 0, GRANULE);
    memset(bytes + second, 0, GRANULE);
    memset(bytes + last - second, 0, GRANULE);
    memset(bytes + last, 0, GRANULE);
    return slot;
}

// The slots that can be allocated among the 64 whose labels start here.
ALWAYS_INLINE uint64_t vacant_in_window(const uint8_t *labels) {
    uint64_t slots = cpu_bytes_at_most(labels, LABEL_DEAD);
    __atomic_thread_fence(__ATOMIC_ACQUIRE);
    return slots;
}

// Takes a slot from a list whose window has one. `label` and `clear` are what the kind asks for.
ALWAYS_INLINE void *free_list_take(struct free_list *list, uint8_t label, bool clear) {
    uint64_t slots = list->slots;
    size_t index = lowest_bit(slots);
    uint8_t *labels = list->labels;
    void *object = (void *)(list->start + index * list->size);
    list->slots = slots & (slots - 1);
    cpu_prefetch_to_write((uintptr_t)object + ALLOCATION_PREFETCH);
    if (clear)
        clear_slot(object, list->size);
    // Until the label is stored the collector ignores the slot; from then on it sees the pointer.
    CPU_HOLD(object);
    RELAXED_STORE(labels[index], label);
    return object;
}

// Takes the slot that was freed last, from a list whose cache has one. It is not cleared.
ALWAYS_INLINE void *free_list_pop(struct free_list *list) {
    struct cached_slot *top = list->top - 1;
    void *object = top->object;
    uint8_t *label = top->label;
    ASSERT(*label == LABEL_CACHED);
    list->top = top;
    CPU_HOLD(object);
    RELAXED_STORE(*label, LABEL_NURSERY);
    return object;
}

// Looks again at a block that has had enough frees to deserve another place.
void arena_review(struct block *unit);
// The program is letting go of this size, and each cached slot would keep a block from being released: so the cache is
// flushed, and stays closed until the list next changes its block. The free of a slot in `unit` has yet to be counted.
void slot_cache_close(struct free_list *list, struct block *unit);
// Called once in 256 frees to a cache: lets go of slots that it should not keep, and calls arena_tick.
void slot_cache_tick(struct free_list *list);
// Lets deep caches expire, and calls arena_on_tick if it is set.
void arena_tick(void);

// Counts a slot that has become vacant. Returns whether its block is due for a review.
ALWAYS_INLINE bool block_count_free(struct block *unit) {
    uint16_t frees = RELAXED_LOAD(unit->frees) + 1;
    RELAXED_STORE(unit->frees, frees);
    return (int16_t)(frees - RELAXED_LOAD(unit->review_at)) >= 0;
}

// The next three free a slot of a small block. `unit` describes the unit that `object` starts in, and `own` is the
// calling thread's arena. A collection before the label is stored must keep the object, or the store could hit its
// successor's label.
ALWAYS_INLINE void arena_free_to_cache(struct arena *own, struct block *unit, uint8_t *label, void *object) {
    struct free_list *list = own->lists + unit->list;
    CPU_IN_REGISTER(list);
    struct cached_slot *top = list->top;
    if (LIKELY(top != list->limit)) {
        RELAXED_STORE(*label, LABEL_CACHED);
        top->label = label;
        CPU_HOLD(object);
        top->object = object;
        // The child of a fork flushes this cache, and must find no entry half made.
        __atomic_store_n(&list->top, top + 1, __ATOMIC_RELEASE);
        if (UNLIKELY(++list->cached_frees == 0))
            slot_cache_tick(list);
        return;
    }
    __atomic_store_n(label, LABEL_FREE, __ATOMIC_RELEASE);
    CPU_HOLD(object);
    if (top != list->bottom && UNLIKELY(++list->overflows == 0))
        slot_cache_close(list, unit);
    else if (UNLIKELY(block_count_free(unit)))
        arena_review(unit);
}

// For a heap without caches: the slot is at hand again only if it lies in the list's window.
ALWAYS_INLINE void arena_free_to_window(struct arena *own, struct block *unit, uint8_t *label, void *object) {
    struct free_list *list = own->lists + unit->list;
    __atomic_store_n(label, LABEL_FREE, __ATOMIC_RELEASE);
    CPU_HOLD(object);
    size_t index = (uintptr_t)label - (uintptr_t)list->labels;
    list->slots |= (uint64_t)(index < WINDOW) << index % WINDOW;
    if (UNLIKELY(block_count_free(unit)))
        arena_review(unit);
}

ALWAYS_INLINE void arena_free(struct block *unit, uint8_t *label, void *object) {
    if (heap.settings.caches_slots)
        arena_free_to_cache(arena_of_thread, unit, label, object);
    else
        arena_free_to_window(arena_of_thread, unit, label, object);
}

// The label of the plain small object that starts at `address` within `span`, or NULL for anything else.
ALWAYS_INLINE uint8_t *heap_plain_label(const void *address, size_t span, struct block **unit) {
    size_t offset = (uintptr_t)address - heap.base;
    if (UNLIKELY(offset >= span))
        return NULL;
    struct block *found = &heap.blocks[offset >> UNIT_SHIFT];
    unsigned __int128 product = (unsigned __int128)((uintptr_t)address - found->start) * found->reciprocal;
    if (UNLIKELY((uint64_t)product >= found->reciprocal))
        return NULL;
    uint8_t *label = found->labels + (size_t)(product >> 64);
    if (!label)
        __builtin_unreachable();
    *unit = found;
    return LIKELY(label_is_plain(RELAXED_LOAD(*label))) ? label : NULL;
}

// Frees a plain small object. For anything else, null included, it does nothing and returns false.
ALWAYS_INLINE bool heap_free_quickly(void *object) {
    struct block *unit;
    uint8_t *label = heap_plain_label(object, heap.quick_span, &unit);
    if (LIKELY(label))
        arena_free_to_cache(arena_of_thread, unit, label, object);
    return label != NULL;
}

// Allocates without collecting; NULL if the kernel or the heap's limit refuses. `alignment` is a power of two.
// `clear` asks for zeroes even if the kind does not.
void *heap_allocate(size_t size, size_t alignment, unsigned kind, bool clear);
// The same, but only from the thread's cache and current block, so that heap.in_use does not grow. Takes no lock.
void *heap_allocate_at_hand(size_t size, size_t alignment, unsigned kind, bool clear);

// Stores in *head a chain that begins with `first`, a small object that this thread has just allocated, and goes on
// through word 0 with up to `bytes` more of the same. No collection sees it half made. Returns the bytes added.
size_t heap_extend_chain(void *first, size_t bytes, void **head);

// Empties the list that a new small object came from, so that the next allocation takes the slow path too.
void heap_forget_free_list(const void *object);

// Called now and then by threads that free, with no lock held, if set.
extern HIDDEN void (*arena_on_tick)(void);

#endif
