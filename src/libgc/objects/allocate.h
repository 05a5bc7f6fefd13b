// Allocation for every entry point: the core's free lists inline, and one slow path.
#ifndef GLEANER_LIBGC_OBJECTS_ALLOCATE_H
#define GLEANER_LIBGC_OBJECTS_ALLOCATE_H

#include "heap/arena.h"
#include "libgc/objects/kinds.h"

// 1 while interior pointers count, so that a pointer just past an object is still inside its slot.
extern HIDDEN size_t spare_byte;

// Both take the size that the slot must have. When memory is out, the first returns NULL. The second returns the
// answer of the program's handler to `request`.
void *allocate_or_null(size_t size, size_t alignment, unsigned kind);
void *allocate_slowly(size_t request, unsigned kind, size_t size);

// A size that no allocation can meet stands for a sum that overflows.
static inline size_t add_sizes(size_t a, size_t b) {
    return a + b < a ? SIZE_MAX : a + b;
}

// For a kind whose label and clearing are known where this is compiled.
ALWAYS_INLINE void *allocate_as(size_t request, unsigned kind, uint8_t label, bool clear) {
    size_t spare = RELAXED_LOAD(spare_byte);
    if (LIKELY(request < MAX_TABLED)) {
        struct free_list *list =
            &arena_of_thread
                 ->lists[(size_t)kind * SIZE_CLASSES + size_class_table[(request + spare + GRANULE - 1) / GRANULE]];
        if (LIKELY(list->slots))
            return free_list_take(list, label, clear);
    }
    return allocate_slowly(request, kind, add_sizes(request, spare));
}

// For any kind that exists.
void *allocate(size_t request, unsigned kind);

// Fills a new object with a terminated string and returns it. For a null object, sets errno.
void *copy_text(void *copy, const void *text, size_t bytes, size_t terminator_bytes);

#endif
