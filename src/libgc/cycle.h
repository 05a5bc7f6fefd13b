// One collection, as libgc's contract orders it. These are the policy's hooks.
#ifndef GLEANER_LIBGC_CYCLE_H
#define GLEANER_LIBGC_CYCLE_H

#include "collector/collector.h"

bool cycle_may_begin(void);
unsigned cycle_growth_per_mille(void);
void cycle_on_event(enum event event);
const char *cycle_stop_world(void);
void cycle_start_world(void);
const char *cycle_mark_roots(struct marker *marker);
void cycle_after_mark(struct marker *marker);

// Whether this thread is in a pause, with the heap locked and its signals blocked.
bool cycle_is_pausing(void);

#endif
