/* What Gleaner adds to the libgc interface. Build with `pkg-config --cflags --libs gleaner`. */
#ifndef GLEANER_H
#define GLEANER_H

#include "gleaner/gc.h"

GLEANER_BEGIN_C

/* A reference watches an object, and is cleared when nothing stronger reaches that. It is itself a collected object:
 * keep it where the collector can see it, and never free it. */
typedef struct gleaner_soft gleaner_ref;

typedef enum {
    GLEANER_SOFT,   /* keeps its object until memory is short; then the least recently used are cleared first */
    GLEANER_WEAK,   /* cleared once its object is unreachable, before the object's finaliser runs */
    GLEANER_PHANTOM /* never gives its object back, and is cleared only once no finaliser can revive that */
} gleaner_strength;

/* A queue receives references as collections clear them. It is a collected object too. */
typedef struct gleaner_queue gleaner_queue;

/* `object` is an address in a collected object. If `queue` is not null, the reference is delivered there once, and
 * lives until then even if the program drops it. It keeps `data` alive, so that must not reach the object.
 * Returns null if memory is out. */
GC_API gleaner_ref *gleaner_ref_new(gleaner_strength strength, void *object, gleaner_queue *queue, void *data);

/* The address that was given, or null if the reference is cleared or phantom. Any registered thread may call it. */
GC_API void *gleaner_ref_get(const gleaner_ref *reference);
GC_API void *gleaner_ref_data(const gleaner_ref *reference);

/* Clears a reference without delivering it. Returns 1, or 0 if it was cleared already. */
GC_API int gleaner_ref_clear(gleaner_ref *reference);

/* Returns null if memory is out. */
GC_API gleaner_queue *gleaner_queue_new(void);

/* Removes the reference that arrived first. If there is none, it waits for this long, or without limit if the time is
 * negative, and then returns null. */
GC_API gleaner_ref *gleaner_queue_take(gleaner_queue *queue, int milliseconds);

/* Short forms for a soft reference with no queue or data. */
typedef struct gleaner_soft gleaner_soft;
GC_API gleaner_soft *gleaner_soft_new(void *object);
GC_API void *gleaner_soft_get(const gleaner_soft *reference);

/* Collects with no soft reference holding its object, for a program that has its own sign that memory is short. */
GC_API void gleaner_soft_collect(void);

GLEANER_END_C

#endif
