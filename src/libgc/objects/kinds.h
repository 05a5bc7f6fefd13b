// Kinds, descriptors and mark procedures. A program's kind numbers are the core's.
#ifndef GLEANER_LIBGC_OBJECTS_KINDS_H
#define GLEANER_LIBGC_OBJECTS_KINDS_H

#include "collector/mark/marker.h"
#include "libgc/api.h"

// The first two are compiled into programs.
enum { KIND_ATOMIC, KIND_NORMAL, KIND_UNCOLLECTABLE, KIND_ATOMIC_UNCOLLECTABLE, BUILT_IN_KINDS };

// Ours, among the reserved indices.
enum { PROC_LONG_BITMAP = GC_RESERVED_MARK_PROCS - 3, PROC_ARRAY, PROC_REFERENCE };

enum { BITMAP_WORDS = 64 - GC_DS_TAG_BITS };

// Kinds from 0 up to this exist. It only grows.
extern HIDDEN unsigned kind_count;

void kinds_start(void);
// With the lock held.
unsigned kind_add(GC_word descriptor, bool add_size, bool cleared);
void kind_set_procedure(unsigned index, GC_mark_proc procedure);
// Whether marking may run the program's code without the core knowing.
bool kinds_hide_a_procedure(void);

_Noreturn void kind_refuse(void);
static inline unsigned kind_checked(int kind) {
    if (UNLIKELY((unsigned)kind >= RELAXED_LOAD(kind_count)))
        kind_refuse();
    return (unsigned)kind;
}

// The kind with the same layout whose objects are uncollectable. Takes the lock.
unsigned kind_made_permanent(unsigned kind);
// The number by which the program knows a kind.
unsigned kind_shown(unsigned kind);
// Writes what a report calls the object's type.
void kind_describe(const struct object *object, char text[GC_TYPE_DESCR_LEN + 1]);

// Marks what `descriptor` says of the `size` bytes at `object`.
void kind_trace(struct marker *marker, void *object, size_t size, GC_word descriptor);

// A mark procedure's `top` is the marker.
static inline struct marker *marker_of(struct GC_ms_entry *top) {
    return (struct marker *)top;
}

#endif
