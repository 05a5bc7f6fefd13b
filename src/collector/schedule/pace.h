// How much growth comes between full collections, from what the last one cost and found. Unless a function says
// otherwise, it needs the collector's lock.
#ifndef GLEANER_COLLECTOR_SCHEDULE_PACE_H
#define GLEANER_COLLECTOR_SCHEDULE_PACE_H

#include "collector/core.h"

// At the start, and when incremental mode ends.
void pace_start(void);
// A child's first collection is due to its own growth, not to its parent's or to the time since.
void pace_after_fork(void);

// A collection is due. Returns true if it is put off instead, so that new objects are cleared for a while first.
bool pace_clear_first(size_t request, uint64_t now);
// Around a full collection. `outcome` is null if it was skipped.
void pace_before(size_t request, uint64_t now);
void pace_after(const struct outcome *outcome);

// The rest need no lock.
// Whether the heap has grown enough, counting a request that is about to be met. While the last collection's work is
// `unfinished`, it may grow a little more.
bool pace_is_due(size_t request, bool unfinished, uint64_t now);
// Whether so long has passed that memory may have been lost without any growth to show for it.
bool pace_is_overdue(uint64_t now);
// What the last collection scanned.
size_t pace_live(void);
// Whether the last collections found leaks.
bool pace_has_leaked(void);

// What the throttle allows, far from any limit: the growth while a copy marks, and the bytes that wait for probation.
size_t pace_growth_while_marking(void);
size_t pace_allowed_while_marking(void);
size_t pace_allowed_backlog(void);

#endif
