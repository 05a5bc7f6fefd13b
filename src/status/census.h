// `gleaner status` for the preload. What was lost since the last collection looks live until something marks, and that
// can be most of the heap, or in some modes all that was ever lost. So a forked copy marks when the command asks.
#ifndef GLEANER_STATUS_CENSUS_H
#define GLEANER_STATUS_CENSUS_H

#include "options/options.h"

// Once, after collector_start.
void census_start(enum mode mode);

#endif
