// The checks that a process makes of itself: at its end, and when the program calls for one.
#ifndef GLEANER_LEAKS_EXIT_CHECK_H
#define GLEANER_LEAKS_EXIT_CHECK_H

#include "options/options.h"

void exit_check_start(const struct options *options);

// The last check of a process that is about to die of a signal; `context` is its handler's, or NULL outside one. The
// other threads never run again. Unless it is to `insist`, it returns false, having done nothing, if they cannot be
// stopped at once.
bool exit_check_at_signal(int number, const void *context, bool insist);

#endif
