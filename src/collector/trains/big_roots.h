// Big stretches of roots in incremental mode. They are tracked like the heap, so that a pause scans only their dirty
// pages, and a train step reads the rest in slices. Everything here needs the world stopped.
#ifndef GLEANER_COLLECTOR_TRAINS_BIG_ROOTS_H
#define GLEANER_COLLECTOR_TRAINS_BIG_ROOTS_H

#include "collector/trains/slice.h"

// Before the policy's mark_roots, which lists them anew through mark_big_root.
void big_roots_forget(void);
// Whether the last list had any. One that appears later counts as wholly dirty.
bool big_roots_exist(void);

// These scan until `out_of_time` says to stop, and set *finished if they got to the end. They return NULL, or the
// reason why they failed.
const char *big_roots_scan_dirty(struct marker *marker, struct progress *progress, bool (*out_of_time)(void),
                                 bool *finished);
const char *big_roots_scan_from(struct marker *marker, uintptr_t *cursor, bool (*out_of_time)(void), bool *finished);

#endif
