// Watches the program install seccomp filters, so that Gleaner makes no call that one of them would punish.
#ifndef GLEANER_PRELOAD_WRAPPERS_SECCOMP_H
#define GLEANER_PRELOAD_WRAPPERS_SECCOMP_H

#include <stdbool.h>

// Whether the system call, with this first argument, installs one.
bool seccomp_is_installing(long number, long operation);
// Makes such a call as syscall(2) would.
long seccomp_install(long number, long operation, long mode_or_flags, long program);

// Call before each prctl of the program's: a few other options matter too.
void prctl_notice(int option, long setting, long address, long size);

#endif
