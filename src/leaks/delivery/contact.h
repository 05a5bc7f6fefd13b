// A watched process's way to the command's reporter. It keeps no descriptor, and connects afresh each time.
// None of these takes a lock or changes errno, and all may be called from a signal handler or a child of vfork.
#ifndef GLEANER_LEAKS_CONTACT_H
#define GLEANER_LEAKS_CONTACT_H

#include "findings/notices.h"

// Reads REPORTER_VARIABLE, before the program can change its environment.
void contact_start(void);

// The name of the reporter's socket; 0 under a bare preload.
uint64_t contact_reporter(void);
uint64_t contact_secret(void);

// Sends a notice, of which the caller fills in `kind`, and `forked` or `child` if they apply.
void contact_notify(struct notice *notice, const char *text);

// A check reads /proc. If that is out of sight, borrows it from the reporter of this name until contact_return_proc.
// The program's code must not run in between, or it would have a way out of its chroot. Signals must be blocked.
void contact_borrow_proc(uint64_t reporter);
void contact_return_proc(void);

#endif
