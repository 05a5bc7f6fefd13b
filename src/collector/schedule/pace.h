// When to collect. Collections follow net growth, so a program that frees what it allocates hardly ever sees one.
// Unless a function says otherwise, it needs the collector's lock.
#ifndef GLEANER_COLLECTOR_PACE_H
#define GLEANER_COLLECTOR_PACE_H

#include "collector/core.h"

void pace_start(void);
// A child's first collection is due to its own growth, not to its parent's or to the time since.
void pace_after_fork(void);

// These four need no lock.
// Whether the heap has grown enough, counting a request that is about to be met.
bool pace_is_due(size_t request);
// Whether it has grown as much again.
bool pace_is_far_overdue(size_t request);
// Whether so long has passed that memory may have been dropped without any growth to show for it.
bool pace_is_overdue(uint64_t now);
// While a copy marks: how many nanoseconds to hold this thread back, so that the heap does not outgrow its bound.
uint64_t pace_delay(size_t request);

// The same as pace_is_due, but it may put the collection off: after a look at what could not be learnt at start-up
// without slowing it, to clear new objects for a while first, or because the last one cost too much to repeat yet.
bool pace_is_still_due(size_t request);

// Around a full collection. A concurrent one begins, for this purpose, with its snapshot. `outcome` is null if it was
// skipped.
void pace_before(void);
void pace_after(size_t request, const struct outcome *outcome, uint64_t began);
// The collector itself has changed heap.in_use, outside a collection's own pause. That is no growth or shrinking of the
// program's.
void pace_discount(size_t before, size_t after);

// What the last collection scanned, the growth that it allowed, and the growth since.
size_t pace_live(void);
size_t pace_headroom(void);
size_t pace_growth(void);
// Where garbage is expected, growth is the rule; and a program that has not been seen to leak is only filling up.
bool pace_expects_growth(void);
// The cgroup's limit, and the most that the heap should take given that and its own; SIZE_MAX for none.
size_t pace_cgroup_limit(void);
size_t pace_ceiling(void);
// `wanted` bytes of growth, or fewer near those limits. Not during a pause.
size_t pace_room(size_t wanted);

#endif
