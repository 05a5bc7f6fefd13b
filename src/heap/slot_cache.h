// Opening and emptying the caches of freed slots in free lists. Private to the heap.
#ifndef GLEANER_HEAP_SLOT_CACHE_H
#define GLEANER_HEAP_SLOT_CACHE_H

#include "heap/arena.h"

// Opens an empty cache, as wide as the heap's size now warrants, if the heap's settings allow caches at all.
// The list has a current block. The arena's lock is held.
void slot_cache_open(struct free_list *list);

// Makes cached slots vacant, and releases the blocks that this empties. The heap's lock is held, and no arena's. The
// arena is the caller's or has no owner.
void slot_cache_flush_all(struct arena *arena);

#endif
