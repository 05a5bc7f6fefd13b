// The sizes of what the program has outside the heap: its own anonymous mappings, and its threads.
#ifndef GLEANER_LEAKS_OUTSIDE_H
#define GLEANER_LEAKS_OUTSIDE_H

#include "leaks/growth/history.h"

// Within a live check: fills in the time, those two totals, and each site's part of them.
void outside_measure(struct sizes *sizes);

#endif
