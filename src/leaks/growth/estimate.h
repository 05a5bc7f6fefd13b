// From the sampled objects to estimates for all of them.
//
// A big object is always sampled, and stands for itself. A small one stands for all the bytes between two samples.
// The collector knows exactly how many bytes of slots the small objects take up in all, so their estimates are then
// scaled to that, and only the shares of the sites are left to chance. If sampling began late, that total includes
// older objects. They go to the site that has no stack.
#ifndef GLEANER_LEAKS_ESTIMATE_H
#define GLEANER_LEAKS_ESTIMATE_H

#include "leaks/groups.h"

struct object;

// As sampling begins. It takes no lock.
void estimate_begin(void);
// About how many bytes were reachable then, and seldom fewer.
uint64_t estimate_reachable_at_first(void);

// Counts an object that a collection has found lost. The world must be stopped.
void estimate_add_lost(const struct object *object);
// A child of fork answers only for what it loses itself.
void estimate_after_fork(void);

struct estimate {
    struct groups *groups;        // gets all that has ever been lost, and all that is reachable
    struct tally lost_unsampled;  // given: what is known to have been lost before there were samples
    struct tally lost, reachable; // counted, mostly in the bytes of slots
    struct tally reclaimed;       // the part of the lost groups that collections have found
};

// Within a live check. Returns NULL, or why it failed.
const char *estimate_all(struct estimate *estimate);

#endif
