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

// Whether a pointer may have come from glibc's own heap, which a plugin or another namespace can still reach.
bool shim_is_foreign(const void *pointer);

// For a request below MAX_SMALL.
ALWAYS_INLINE size_t shim_class_of(size_t size) {
    return size_class_table[size / GRANULE + SHIM_PADDING];
}

ALWAYS_INLINE void *shim_clear(void *pointer, size_t index) {
    pointer = clear_slot(pointer, arena_of_thread->lists[index].size);
    if (!pointer)
        __builtin_unreachable();
    return pointer;
}

// From one of this thread's lists. NULL if the slow path is needed.
ALWAYS_INLINE void *shim_take(size_t index, bool clear) {
    struct free_list *list = &arena_of_thread->lists[index];
    CPU_IN_REGISTER(list);
    void *pointer;
    if (list->top != list->bottom)
        pointer = free_list_pop(list);
    else if (LIKELY(list->slots))
        pointer = free_list_take(list, LABEL_NURSERY, false);
    else
        return NULL;
    if (!pointer)
        __builtin_unreachable();
    return clear ? shim_clear(pointer, index) : pointer;
}

// Keeps the caller's frame on the stack, where a leak report looks for the name of the function that was called.
ALWAYS_INLINE void *shim_allocate_here(size_t size, size_t alignment, bool clear) {
    void *pointer = shim_allocate(size, alignment, clear);
    CPU_HOLD(pointer);
    // Copies of the result that were left on the stack or in registers could hide its leak.
    return UNLIKELY(shim.watching) ? stack_scrub(pointer) : pointer;
}

// While sampling: the fast path of a request that is not due for a sample, in a class that is not leaking.
ALWAYS_INLINE void *shim_take_counted(size_t size, bool clear) {
    size_t size_class = shim_class_of(size);
    ptrdiff_t left = sample_countdown - (ptrdiff_t)size - 1;
    if (left < 0 || RELAXED_LOAD(apart_classes[size_class]))
        return NULL;
    void *pointer = shim_take(size_class, false);
    if (UNLIKELY(!pointer))
        return NULL;
    sample_countdown = left;
    return clear || RELAXED_LOAD(shim.clears) ? shim_clear(pointer, size_class) : pointer;
}

ALWAYS_INLINE void *shim_obtain(size_t size, bool clear) {
    void *pointer = NULL;
    if (LIKELY(size < RELAXED_LOAD(shim.quick_below)))
        pointer = shim_take(shim_class_of(size), clear);
    else if (size < RELAXED_LOAD(shim.cleared_below))
        pointer = shim_take(shim_class_of(size), true);
    else if (size < RELAXED_LOAD(shim.counted_below))
        pointer = shim_take_counted(size, clear);
    return LIKELY(pointer) ? pointer : shim_allocate_here(size, GRANULE, clear);
}

ALWAYS_INLINE void *shim_malloc(size_t size) {
    return shim_obtain(size, false);
}

ALWAYS_INLINE void shim_free(void *pointer) {
    if (UNLIKELY(!heap_free_quickly(pointer)) && pointer)
        shim_release(pointer);
}

#endif
