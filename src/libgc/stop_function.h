// Asking the program whether to call a collection off. All with the lock held.
#ifndef GLEANER_LIBGC_STOP_FUNCTION_H
#define GLEANER_LIBGC_STOP_FUNCTION_H

#include "libgc/api.h"

#include <stdbool.h>

// A full collection that asks `stop` now and then. Returns whether it was completed.
bool stop_function_collect(GC_stop_func stop);

// Before the collecting thread's signals are blocked.
void stop_function_begin_pause(void);
// Whether a stop function has called the present pause off.
bool stop_function_has_stopped(void);

#endif
