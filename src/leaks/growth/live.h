// Checks of a running process, asked for by a signal (findings/channel.h). The process keeps no thread or descriptor
// for them, and stops only to fork: the copy does the marking.
#ifndef GLEANER_LEAKS_LIVE_H
#define GLEANER_LEAKS_LIVE_H

#include <stdbool.h>

// `reclaiming` is for `gleaner run --sample`.
void live_start(bool reclaiming);
void live_after_fork(void);

// A request that was sent just too late for this program would kill the next, which has no handler yet. So the signal
// is ignored across an exec, as posix_spawn has it anyway. That cannot be done while there are other threads, which may
// need the signal.
void live_before_exec(void);
void live_exec_failed(void);

#endif
