// How much growth comes between full collections, from what the last one cost and found. Unless a function says
// otherwise, it needs the collector's lock.
#ifndef GLEANER_COLLECTOR_SCHEDULE_PACE_H
#define GLEANER_COLLECTOR_SCHEDULE_PACE_H

#include "collector/core.h"

// At the start, and when incremental mode ends.
void pace_start(void);
// A child's first collection is due to its own growth, not to its parent's or to the time since.
void pace_after_fork(void);

// New objects are cleared for this much growth before each collection, which takes in a block of every common size.
#define CLEARING_TRIAL (2 * MB)
// A collection is due. Returns true if it is put off instead, for that.
bool pace_clear_first(uint64_t now);
// The collection that is about to begin is due to growth, counting a request that will be met after it.
void pace_note_request(size_t request);
// Around a full collection. `outcome` is null if it was skipped.
void pace_before(uint64_t now);
void pace_after(const struct outcome *outcome);

// The rest need no lock.
// The size of heap below which no full collection is due, and how much further it may grow while the last one's work is
// unfinished.
size_t pace_floor(void);
size_t pace_grace(void);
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
