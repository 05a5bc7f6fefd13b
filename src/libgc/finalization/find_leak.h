// Leak mode: every object that a collection finds unreachable is reported, then freed.
#ifndef GLEANER_LIBGC_FINALIZATION_FIND_LEAK_H
#define GLEANER_LIBGC_FINALIZATION_FIND_LEAK_H

#include "collector/marker.h"

// At the end of marking, and once the world has started.
void lost_gather(struct marker *marker);
void lost_report(void);

#endif
