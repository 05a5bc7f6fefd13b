// Which thread has which arena. Private to the heap; everything here needs the heap's lock.
#ifndef GLEANER_HEAP_ARENA_POOL_H
#define GLEANER_HEAP_ARENA_POOL_H

#include "heap/arena.h"

// What a thread sees before its first allocation.
extern HIDDEN struct arena *const arena_none;

// Every arena is in one list, through `next`, for good.
struct arena *arena_pool_first(void);
// The lists that may have been used. An arena has those of every kind, but the rest are never touched.
static inline size_t arena_list_count(void) {
    return (size_t)heap.kinds_in_use * SIZE_CLASSES;
}

// Gives the calling thread an arena. False if there is no memory.
bool arena_pool_attach(void);
// Looks at up to `count` arenas for threads that have ended, and frees theirs for reuse.
void arena_pool_reap(size_t count);
// Takes a partial block that an ended thread left, or `from_any` arena at all; NULL if none is at hand.
struct block *arena_pool_adopt_block(size_t list, bool from_any);
// The arena that threads share under the heap's lock. NULL if it is not yet made, or there is no memory to `make` it.
struct arena *arena_pool_common(bool make);

// How many threads have an arena, counting those not yet known to have ended. Needs no lock.
size_t arena_pool_threads(void);
// Flushes the caches of the calling thread, and releases its current blocks and the common arena's if they are empty.
void arena_tidy(void);

#endif
