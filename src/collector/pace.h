// When to collect. Collections follow net growth, so a program that frees what it allocates hardly ever sees one.
// pace_is_due may be asked without the collector's lock; the rest needs it.
#ifndef GLEANER_COLLECTOR_PACE_H
#define GLEANER_COLLECTOR_PACE_H

#include "collector/core.h"

void pace_start(void);

// Whether the heap has grown enough, counting a request that is about to be met.
bool pace_is_due(size_t request);
// The same, after a look at what could not be learnt at start-up without slowing it.
bool pace_is_still_due(size_t request);
// Whether so long has passed that memory may have been dropped without any growth to show for it.
bool pace_is_overdue(uint64_t now);

// `wanted` bytes of growth, or fewer near the heap's or the cgroup's limit. Not during a pause.
size_t pace_room(size_t wanted);

// `in_use` is from before the collection. `outcome` is null if it was skipped.
void pace_after(size_t in_use, size_t request, const struct outcome *outcome, uint64_t began);

#endif
