// Signals whose default action ends the process. These make system calls directly, and leave errno alone.
#ifndef GLEANER_PLATFORM_FATAL_SIGNAL_H
#define GLEANER_PLATFORM_FATAL_SIGNAL_H

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>

// Whether the signal is one of them, and can be caught.
bool signal_is_fatal(int number);
// Whether the kernel sent it for the instruction that the thread was at.
bool signal_is_fault(const siginfo_t *info);

// From the signal's handler: restores the default action and has the signal arrive again as the handler returns. A core
// dump then shows the thread where it was, with the same details.
void signal_die_on_return(const siginfo_t *info, void *context);
// Ends the process by the signal now.
void signal_die(int number);
// Has the signal sent to the process after a delay in nanoseconds, in place of any that an earlier call asked for.
bool signal_send_later(int number, uint64_t delay);

#endif
