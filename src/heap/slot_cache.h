// Opening and emptying the caches of freed slots in free lists. Private to the heap.
#ifndef GLEANER_HEAP_SLOT_CACHE_H
#define GLEANER_HEAP_SLOT_CACHE_H

#include "heap/arena.h"

// Opens an empty cache, if the heap's settings allow caches at all. It is as deep as the heap's size now warrants, or
// twice as deep as before if it has spilled slots and may still deepen. The list is the calling thread's and has a
// current block. The arena's lock is held.
void slot_cache_open(struct free_list *list);

// Makes cached slots vacant, releases the blocks that this empties, and takes back the caches' doublings. The heap's
// lock is held, and no arena's. The arena is the caller's or has no owner.
void slot_cache_flush_all(struct arena *arena);
// Does that for the calling thread, if its caches have been deep for long enough. No lock is held.
void slot_cache_expire(void);

#endif
