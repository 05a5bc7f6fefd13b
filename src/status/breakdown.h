// `gleaner status` for the preload. What was lost since the last collection looks live until something marks, and that
// can be most of the heap, or in some modes all that was ever lost. So a forked copy marks when the command asks, or
// else the process does in a pause.
#ifndef GLEANER_STATUS_BREAKDOWN_H
#define GLEANER_STATUS_BREAKDOWN_H

#include "options/options.h"

// Once, after collector_start.
void breakdown_start(enum mode mode);

#endif
