// From the sampled objects to estimates for all of them.
//
// A big object is always sampled, and stands for itself. A small one stands for all the bytes between two samples.
// The collector knows exactly how many bytes of slots the small objects take up in all, so their estimates are then
// scaled to that, and only the shares of the sites are left to chance.
#ifndef GLEANER_LEAKS_ESTIMATE_H
#define GLEANER_LEAKS_ESTIMATE_H

#include "leaks/groups.h"

struct object;

// Counts an object that a collection has found lost. The world must be stopped.
void estimate_add_lost(const struct object *object);
// A child of fork answers only for what it loses itself.
void estimate_after_fork(void);

// In a copy forked for a live check: groups all that has ever been lost, and all that is reachable, and gives the part
// of the lost that collections have found. Returns NULL, or why it failed.
const char *estimate_all(struct groups *groups, struct tally *reclaimed);

#endif
