// The write barrier: the kernel's knowledge of which heap pages were written. A page counts as dirty until it is
// protected, so every failure errs towards scanning more. Everything here needs the heap locked.
#ifndef GLEANER_COLLECTOR_TRAINS_BARRIER_H
#define GLEANER_COLLECTOR_TRAINS_BARRIER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum barrier { BARRIER_NONE, BARRIER_USERFAULTFD, BARRIER_MPROTECT };

// Chooses a method and names it in the stats. Every page is dirty afterwards.
enum barrier barrier_start(bool may_mprotect);
void barrier_stop(void);
enum barrier barrier_method(void);

// Takes in what has been mapped since, and starts again if the descriptors are gone. False if that cannot be done.
bool barrier_renew(void);

// These pages have been given a new mapping, which the kernel does not watch. Their chunks are wholly dirty afterwards.
void barrier_remapped(uintptr_t begin, uintptr_t end);

// Visits the dirty pages of blocks that may hold pointers, a piece of one unit at a time, until `visit` returns false.
enum dirty_pass { DIRTY_ALL_SEEN, DIRTY_INTERRUPTED, DIRTY_FAILED };
enum dirty_pass barrier_each_dirty(bool (*visit)(uintptr_t begin, uintptr_t end));

// Makes pages clean, by the next barrier_flush. They must be whole units, or pieces that were just visited.
void barrier_protect(uintptr_t begin, uintptr_t end);
void barrier_flush(void);

// Spares the faults on memory that is about to be written all over. Needs only the lock that heap.before_use has.
void barrier_unprotect(uintptr_t begin, uintptr_t end);

#endif
