// The audit: judges blocks lost as a collection would, keeps them, and sees whether the program uses them after all.
#ifndef GLEANER_LEAKS_AUDIT_H
#define GLEANER_LEAKS_AUDIT_H

#include "leaks/delivery/delivery.h"

// After each allocation. Collects when it is time.
// Returns whether a collection was due.
bool audit_allocated(const void *pointer, size_t size);
// The program is freeing or resizing a block whose note has NOTE_JUDGED_LOST.
void audit_used(const void *pointer, enum group_kind how);

void audit_after_fork(void);
void audit_stop_collecting(void);
// With the world stopped by leak_roots_enter: the last collection.
void audit_conclude(struct findings *findings);

#endif
