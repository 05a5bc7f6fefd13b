// Where an arena keeps each of its blocks. Private to the heap; all but the last need the arena's lock.
#ifndef GLEANER_HEAP_BLOCK_LISTS_H
#define GLEANER_HEAP_BLOCK_LISTS_H

#include "heap/arena.h"

// Makes the block the one that its free list draws on. The list must have none.
void arena_make_current(struct arena *arena, struct block *block);
// The list lets go of its block, which becomes partial or full.
void arena_retire(struct free_list *list);
// Takes one of the partial blocks of a list out of the arena; NULL if it has none.
struct block *arena_take_partial(struct arena *arena, size_t list);

// Files a block that is not current by how many of its slots are vacant. An empty one leaves the arena, and then the
// result is true and the caller must dispose of it.
bool arena_relist(struct block *block, size_t vacant);

// Adds the arena's count of bytes in use to the heap's.
void arena_report(struct arena *arena);

// Takes the lock of the block's arena, if it has one, and files the block anew. The caller must release an emptied one.
enum review { REVIEW_DONE, REVIEW_CURRENT, REVIEW_EMPTIED };
enum review arena_reconsider(struct block *block);

#endif
