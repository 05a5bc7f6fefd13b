// Incremental mode: minor collections and train steps, in pauses of bounded length.
// incremental_is_due may be asked without the collector's lock; the rest needs it.
#ifndef GLEANER_COLLECTOR_MATURE_INCREMENTAL_H
#define GLEANER_COLLECTOR_MATURE_INCREMENTAL_H

#include "collector/core.h"

// Whether the mode is on and can go on. If it cannot, it is turned off, and the heap is fit for a full collection.
bool incremental_is_on(void);

// Whether enough has been allocated since the last pause, counting a request that is about to be met.
bool incremental_is_due(size_t request);
// One pause. With `eager`, it does work that is not due yet. Returns whether a collection is still under way.
bool incremental_work(bool eager);
// Condemns every train, and finishes in one pause.
bool incremental_collect_all(int (*give_up)(void), struct outcome *outcome);

// Without the back-stop, each step condemns one train. That is for showing that trains alone reclaim everything.
void incremental_use_back_stop(bool use);

void incremental_after_fork(void);

#endif
