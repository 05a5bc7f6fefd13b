// Each thread allocates from its own arena: a free list for each kind and size class, over blocks that the arena owns.
// This is the allocation fast path. It takes no lock, and a thread may be stopped anywhere in it.
#ifndef GLEANER_HEAP_ARENA_H
#define GLEANER_HEAP_ARENA_H

#include "heap/heap.h"
#include "heap/size_class.h"

#include <string.h>

// Slots are handed out in address order, so the memory this far on will soon be written.
enum { ALLOCATION_PREFETCH = 1024 };

// The free slots in one window of a current block, as a bit set. Nothing is linked through the slots themselves, so a
// write to freed memory cannot damage the list. Only the arena's thread touches it.
//   - A set bit means that the slot's label is free or dead; the reverse need not hold.
struct free_list {
    uint64_t slots;
    uintptr_t start; // of the window's first slot
    uint8_t *labels; // of the window
    uint32_t size;
    uint32_t block; // unit number; 0 for none. Changed under the arena's lock
};

struct arena {
    struct lock lock;  // guards `partial`, the totals, and the blocks that the arena owns
    uint32_t *partial; // for each free list, the first of its partial blocks
    ptrdiff_t in_use;  // not yet added to the heap's totals
    size_t handed_out;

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

ALWAYS_INLINE void clear_slot(void *slot, size_t size) {
    char *bytes = slot;
    if (LIKELY(size <= 4 * GRANULE)) {
        // Overlapping stores, so that one branch serves four classes.
        size_t last = size - GRANULE;
        size_t second = round_down(last / 2, GRANULE);
        memset(bytes, 0, GRANULE);
        memset(bytes + second, 0, GRANULE);
        memset(bytes + last - second, 0, GRANULE);
        memset(bytes + last, 0, GRANULE);
    } else {
        memset(bytes, 0, size);
    }
}

// Takes a slot from a list that has one. `label` and `clear` are what the kind asks for.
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

// Looks again at a block that has had enough frees to deserve another place.
void arena_review(struct block *unit);

// Frees a slot of a small block. `unit` describes the unit that `object` starts in.
ALWAYS_INLINE void arena_free(struct block *unit, uint8_t *label, void *object) {
    struct free_list *list = &arena_of_thread->lists[unit->list];
    RELAXED_STORE(*label, LABEL_FREE);
    // A collection before that store must keep the object, or the store could hit its successor's label.
    CPU_HOLD(object);
    size_t index = (uintptr_t)label - (uintptr_t)list->labels;
    list->slots |= (uint64_t)(index < WINDOW) << index % WINDOW;
    uint16_t frees = RELAXED_LOAD(unit->frees) + 1;
    RELAXED_STORE(unit->frees, frees);
    if (UNLIKELY((int16_t)(frees - RELAXED_LOAD(unit->review_at)) >= 0))
        arena_review(unit);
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
        arena_free(unit, label, object);
    return label != NULL;
}

// Moves an empty list on to the next window of its block that has free slots. Takes no lock.
bool free_list_advance(struct free_list *list);

// Allocates without collecting; NULL if the kernel or the heap's limit refuses. `alignment` is a power of two.
// `clear` asks for zeroes even if the kind does not.
void *heap_allocate(size_t size, size_t alignment, unsigned kind, bool clear);

// Stores in *head a chain that begins with `first`, a small object that this thread has just allocated, and goes on
// through word 0 with up to `bytes` more of the same. No collection sees it half made.
void heap_extend_chain(void *first, size_t bytes, void **head);

// Empties the list that a new small object came from, so that the next allocation takes the slow path too.
void heap_forget_free_list(const void *object);

// Called now and then by threads that free, with no lock held, if set.
extern HIDDEN void (*arena_on_tick)(void);

#endif
