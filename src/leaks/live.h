// Checks of a running process, asked for by a signal (platform/channel.h). The process keeps no thread or descriptor
// for them, and stops only to fork: the copy does the marking.
#ifndef GLEANER_LEAKS_LIVE_H
#define GLEANER_LEAKS_LIVE_H

#include <stdbool.h>

// `reclaiming` is for `gleaner run --sample`.
void live_start(bool reclaiming);
void live_after_fork(void);

#endif
