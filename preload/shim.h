// What the preload's files share: its state, and the fast paths of malloc and free.
#ifndef GLEANER_PRELOAD_SHIM_H
#define GLEANER_PRELOAD_SHIM_H

#include "heap/arena.h"
#include "leaks/apart/apart.h"
#include "leaks/growth/sample.h"
#include "options/options.h"
#include "platform/arch/stack_switch.h"

#include <sys/cdefs.h>

// The preload has one kind of object. Each request gains a byte, so that a pointer one past the end is still inside.
enum { SHIM_KIND = 0, SHIM_PADDING = 1 };

// Exports another of glibc's names for a function that the same file defines. The attributes are those that glibc's
// headers give the function, which an alias must repeat.
#define ALSO_NAMED(function, name, ...)                                                                                \
    extern __typeof__(function)(name) __THROW __attribute__((alias(#function), __VA_ARGS__))

// Constant once `started` is set, but for what shim_set_clearing and shim_set_sampling change.
struct shim {
    size_t quick_below;   // requests below this may take the fast path; 0 before the start and if `clears`
    size_t cleared_below; // the same for the fast path that clears; 0 unless `clears`
    size_t counted_below; // the same for the one that counts towards a sample; 0 unless `sampling`
    size_t deferred_span; // ZONE_BYTES if free only notes that it was called, else 0
    bool clears;          // every block starts as zeroes
    bool started;
    bool sets_apart; // leaking paths may get pages of their own
    bool watching;   // the leaks and audit modes
    bool sampling;   // quick_below and cleared_below are then 0, so that every request is counted
    struct options options;
};

extern HIDDEN struct shim shim;

// Safe from the first malloc, which may come before any constructor. False if there can be no heap.
bool shim_start(void);
// In `collect` mode, with the collector's lock held: whether new blocks are rid of stale pointers from now on.
void shim_set_clearing(bool clear);
// Sends every request past the sampler from now on. Takes no lock.
void shim_set_sampling(void);
// Puts our fork handlers ahead of all others; later calls do nothing.
void shim_register_fork_handlers(void);
// With the collector's lock held: no more collections of any kind. `reason` is a constant string for the stats.
void shim_stop_collecting(const char *reason);
// Writes the statistics, once in each process.
void shim_finish(void);

// The slow paths. The first sets errno when it fails.
void *shim_allocate(size_t size, size_t alignment, bool clear);
void shim_release(void *pointer);
void *shim_resize(void *pointer, size_t size); // for what the fast path of realloc leaves

// Whether a pointer may have come from the next allocator's heap, which a plugin or another namespace can still reach.
bool shim_is_foreign(const void *pointer);

// For a request below MAX_SMALL.
ALWAYS_INLINE size_t shim_class_of(size_t size) {
    return size_class_table[size / GRANULE + SHIM_PADDING];
}

ALWAYS_INLINE struct free_list *shim_list(size_t size, unsigned kind) {
    struct free_list *list = &arena_of_thread->lists[(size_t)kind * SIZE_CLASSES + shim_class_of(size)];
    CPU_IN_REGISTER(list);
    return list;
}

ALWAYS_INLINE bool shim_can_take(const struct free_list *list) {
    return LIKELY(list->top != list->bottom) || LIKELY(list->slots);
}

ALWAYS_INLINE void *shim_take(struct free_list *list, bool clear) {
    void *pointer =
        LIKELY(list->top != list->bottom) ? free_list_pop(list) : free_list_take(list, LABEL_NURSERY, false);
    if (clear)
        pointer = clear_slot(pointer, list->size);
    if (!pointer)
        __builtin_unreachable();
    return pointer;
}

// Keeps the caller's frame on the stack, where a leak report looks for the name of the function that was called.
ALWAYS_INLINE void *shim_allocate_here(size_t size, size_t alignment, bool clear) {
    void *pointer = shim_allocate(size, alignment, clear);
    CPU_HOLD(pointer);
    // Copies of the result that were left on the stack or in registers could hide its leak.
    return UNLIKELY(shim.watching) ? stack_scrub(pointer) : pointer;
}

// Each fast path ends in its own return, so that none needs a stack frame.
ALWAYS_INLINE void *shim_obtain(size_t size, bool clear) {
    if (LIKELY(size < RELAXED_LOAD(shim.quick_below))) {
        struct free_list *list = shim_list(size, SHIM_KIND);
        if (shim_can_take(list))
            return shim_take(list, clear);
    } else if (size < RELAXED_LOAD(shim.cleared_below)) {
        struct free_list *list = shim_list(size, SHIM_KIND);
        if (shim_can_take(list))
            return shim_take(list, true);
    } else if (size < RELAXED_LOAD(shim.counted_below) && !RELAXED_LOAD(apart_classes[shim_class_of(size)])) {
        struct free_list *list = shim_list(size, SHIM_KIND);
        ptrdiff_t left = sample_countdown - (ptrdiff_t)size - 1;
        if (LIKELY(left >= 0) && shim_can_take(list)) {
            sample_countdown = left;
            return clear || RELAXED_LOAD(shim.clears) ? shim_take(list, true) : shim_take(list, false);
        }
    }
    return shim_allocate_here(size, GRANULE, clear);
}

ALWAYS_INLINE void *shim_malloc(size_t size) {
    return shim_obtain(size, false);
}

ALWAYS_INLINE void shim_free(void *pointer) {
    if (UNLIKELY(!heap_free_quickly(pointer)) && pointer)
        shim_release(pointer);
}

#endif
