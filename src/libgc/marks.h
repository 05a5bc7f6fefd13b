// Marks as the program's callbacks see them.
#ifndef GLEANER_LIBGC_MARKS_H
#define GLEANER_LIBGC_MARKS_H

#include "collector/mark/marker.h"

// Set while this thread runs a callback that may mark, or ask what is marked.
extern HIDDEN THREAD_LOCAL struct marker *marker_in_use;

// Under the lock: an object that is marked only so that its disclaim procedure can look at it, or null.
extern HIDDEN const void *marked_in_name_only;

// Under the lock: marking has begun and is not complete. Until it is, a callback is told that every object is marked.
extern HIDDEN bool marks_are_unfinished;

// Whether `address` is in an object that this collection will reclaim, or in heap memory that is already free.
static inline bool marks_say_dead(const struct marker *marker, uintptr_t address) {
    struct object object;
    if (address - heap.base >= heap.span)
        return false;
    return !heap_find((void *)address, &object) || !label_is_taken(*object.label) || mark_is_condemned(marker, &object);
}

// Visits every object, marked or not, inside a pause or outside.
void marks_each_object(void (*visit)(const struct object *object, void *context), void *context);

// As a collection begins: drops the marks that the program set or cleared since the last one.
void marks_forget_changes(void);

#endif
