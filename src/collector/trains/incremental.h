// Incremental mode: minor collections and train steps, in pauses of bounded length.
// incremental_is_due may be asked without the collector's lock; the rest needs it.
#ifndef GLEANER_COLLECTOR_MATURE_INCREMENTAL_H
#define GLEANER_COLLECTOR_MATURE_INCREMENTAL_H

#include "collector/core.h"

// Whether the mode is on and can go on. If it cannot, it is turned off, and the heap is fit for a full collection.
bool incremental_is_on(void);

// Whether a pause is due, counting a request that is about to be met.
bool incremental_is_due(size_t request);
// Like pace_discount. The world must be stopped.
void incremental_discount(size_t before, size_t after);
// At most one pause. With `eager` it does work that is not due yet. Returns whether a collection is still under way.
bool incremental_work(bool eager);
// A full collection in one pause. Its survivors become one train.
bool incremental_collect_all(int (*give_up)(void), struct outcome *outcome);

void incremental_after_fork(void);

#endif
