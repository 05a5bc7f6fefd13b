// The program's signal actions. It never sees what Gleaner adds to them or puts in their place.
#ifndef GLEANER_PRELOAD_WRAPPERS_ACTIONS_H
#define GLEANER_PRELOAD_WRAPPERS_ACTIONS_H

#include "platform/threads/signal_action.h"

// Stands in for syscall(2) with rt_sigaction.
long action_system_call(int number, const struct signal_action *action, struct signal_action *old, size_t mask_size);

#endif
