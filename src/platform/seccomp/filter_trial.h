// Learns what an inherited seccomp filter does to a call, whose program cannot be read, by making the call in a copy of
// the process. The copy sends no SIGCHLD, runs no handler and dumps no core.
#ifndef GLEANER_PLATFORM_FILTER_TRIAL_H
#define GLEANER_PLATFORM_FILTER_TRIAL_H

#include <stdbool.h>

// False also if no trial can be made just now. A verdict is remembered.
bool filter_trial_survives(long number);
// The same without a new trial.
bool filter_trial_has_survived(long number);

#endif
