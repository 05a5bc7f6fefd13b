// A block for each thread and size class is a lot of memory, if there are many threads or the heap's limit is low. So a
// free list has to be entitled to blocks of its own. Until then it borrows single slots from an arena that all threads
// share. Private to the heap; everything here needs the heap's lock.
#ifndef GLEANER_HEAP_COMMON_ARENA_H
#define GLEANER_HEAP_COMMON_ARENA_H

#include "heap/arena.h"

// Entitles the list if that can be afforded, and returns whether it is entitled.
bool common_entitle(struct free_list *list, size_t size_class);
// The list has let go of its block, and may not want another for a long time.
void common_disentitle(struct free_list *list, size_t size_class);

// Counts a slot that the list is about to borrow, and returns the class to take it from.
size_t common_borrow(struct free_list *list, size_t size_class);

#endif
