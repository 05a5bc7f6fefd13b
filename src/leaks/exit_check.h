// The checks that a process makes of itself: at its end, and when the program calls for one.
#ifndef GLEANER_LEAKS_EXIT_CHECK_H
#define GLEANER_LEAKS_EXIT_CHECK_H

#include "options/options.h"

void exit_check_start(enum mode mode);

#endif
