// Incremental mode: minor collections and train steps, in pauses of bounded length.
// Everything here needs the collector's lock.
#ifndef GLEANER_COLLECTOR_TRAINS_INCREMENTAL_H
#define GLEANER_COLLECTOR_TRAINS_INCREMENTAL_H

#include "collector/core.h"

// Whether the mode is on and can go on. If it cannot, it is turned off, and the heap is fit for a full collection.
bool incremental_is_on(void);

// At most one pause. With `eager` it does work that is not due yet. Returns whether a collection is still under way.
bool incremental_work(bool eager);
// A full collection in one pause. Its survivors become one train.
bool incremental_collect_all(int (*give_up)(void), struct outcome *outcome);

void incremental_after_fork(void);

#endif
