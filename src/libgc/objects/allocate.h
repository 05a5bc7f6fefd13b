// Allocation for every entry point: the core's free lists inline, and one slow path.
#ifndef GLEANER_LIBGC_OBJECTS_ALLOCATE_H
#define GLEANER_LIBGC_OBJECTS_ALLOCATE_H

#include "heap/arena.h"
#include "libgc/objects/kinds.h"
#include "libgc/traffic.h"

// 1 while interior pointers count, so that a pointer just past an object is still inside its slot.
extern HIDDEN size_t spare_byte;

// A TLS descriptor costs a call, which the fast paths cannot afford. Unless dlopen found the static block full, each
// variable is at one distance from every thread's pointer, and they reach it by that. Otherwise the bounds stay 0, and
// every call takes a slow path. Set once, at the start.
struct shortcut {
    uintptr_t arena, traffic;       // the distances of arena_of_thread and traffic
    size_t tiny_below, small_below; // bounds on a request
};
extern HIDDEN struct shortcut shortcut;
#define QUICK_ARENA CPU_OF_THREAD(struct arena *, shortcut.arena)
#define QUICK_TRAFFIC CPU_OF_THREAD(struct traffic, shortcut.traffic)

void shortcut_open(void);

// Only after this has said yes may the distances be used.
ALWAYS_INLINE bool shortcut_admits(size_t value, const size_t *bound) {
    return LIKELY(value < __atomic_load_n(bound, __ATOMIC_ACQUIRE));
}

// Takes the size that the slot must have. Returns NULL when memory is out, and calls no handler.
void *allocate_or_null(size_t size, size_t alignment, unsigned kind);

// Adds to what this thread has allocated.
static inline void count_allocation(size_t bytes, unsigned kind) {
    traffic.allowance -= (ptrdiff_t)bytes;
    traffic.permanent += heap.kinds[kind].permanent ? bytes : 0;
}

// A size that no allocation can meet stands for a sum that overflows.
static inline size_t add_sizes(size_t a, size_t b) {
    return a + b < a ? SIZE_MAX : a + b;
}

// Whether an object can be taken from the list with no more ado. If so, it is counted.
ALWAYS_INLINE bool may_take(const struct free_list *list) {
    if (UNLIKELY(!list->slots || QUICK_TRAFFIC.allowance <= 0))
        return false;
    QUICK_TRAFFIC.allowance -= list->size;
    return true;
}

// For any kind that exists. When memory is out, it returns the answer of the program's handler.
void *allocate(size_t request, unsigned kind);

// Most objects are this small. They are cleared without a call, so their path needs no stack frame.
enum { MAX_TINY = 4 * GRANULE };
_Static_assert(MAX_TINY <= LINEAR_CLASSES * GRANULE, "a tiny size's class is its last granule");

// For a collectable kind whose clearing is known where this is compiled.
ALWAYS_INLINE void *allocate_as(size_t request, unsigned kind, bool clear) {
    size_t last_byte = request + RELAXED_LOAD(spare_byte) - 1;
    if (shortcut_admits(last_byte, &shortcut.tiny_below)) {
        struct free_list *list = &QUICK_ARENA->lists[(size_t)kind * SIZE_CLASSES + last_byte / GRANULE];
        CPU_IN_REGISTER(list);
        if (may_take(list)) {
            if (list->size > MAX_TINY)
                __builtin_unreachable();
            return free_list_take(list, LABEL_NURSERY, clear);
        }
    }
    return allocate(request, kind);
}

// Fills a new object with a terminated string and returns it. For a null object, sets errno.
void *copy_text(void *copy, const void *text, size_t bytes, size_t terminator_bytes);

#endif
