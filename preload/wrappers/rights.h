// For the wrappers of syscall and prctl: the calls by which a program gives up a right.
#ifndef GLEANER_PRELOAD_WRAPPERS_RIGHTS_H
#define GLEANER_PRELOAD_WRAPPERS_RIGHTS_H

#include <stdbool.h>

// `a`, `b` and `c` are the call's first arguments.
bool rights_are_lost_by(long number, long a, long b, long c);
// These make such a call, with no helper running.
long rights_system_call(long number, long a, long b, long c, long d, long e, long f);
int rights_prctl(int option, long a, long b, long c, long d);

#endif
