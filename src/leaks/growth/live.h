// Checks of a running process, asked for by a signal (findings/channel.h). The process keeps no thread or descriptor
// for them. It stops only to fork the copy that does the marking, unless it may not fork.
#ifndef GLEANER_LEAKS_LIVE_H
#define GLEANER_LEAKS_LIVE_H

#include <stdbool.h>

// Takes requests whenever platform/threads/stop.h handles its signal, and does nothing until one comes. In a process
// that is `reclaiming`, the first turns sampling on.
void live_start(bool reclaiming);
// For a process that was started so as to be checked: installs the handler, and says so among its mappings.
void live_advertise(void);
void live_after_fork(void);

// A request that was sent just too late for this program would kill the next, which has no handler yet. So where
// requests are expected, the signal is ignored across an exec, as posix_spawn has it anyway. That cannot be done while
// there are other threads, which may need the signal.
void live_before_exec(void);
void live_exec_failed(void);

#endif
