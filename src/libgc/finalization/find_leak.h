// Leak mode: every object that a collection finds unreachable is reported, then freed.
#ifndef GLEANER_LIBGC_FINALIZATION_FIND_LEAK_H
#define GLEANER_LIBGC_FINALIZATION_FIND_LEAK_H

#include "collector/mark/marker.h"

// At the end of marking, and once the world has started.
void find_leak_gather(struct marker *marker);
void find_leak_report(void);

#endif
