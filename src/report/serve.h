// The reporter's two long-running roles. `every` is the time between live checks in microseconds, or 0. Each returns
// the exit status.
#ifndef GLEANER_REPORT_SERVE_H
#define GLEANER_REPORT_SERVE_H

#include "report/session.h"

// Hears every process under one command. On `control` it sends the name of its socket, receives the program's pid and
// later its wait status, and sends the status that the findings call for.
int serve_command(struct session *session, int control, uint64_t every);

// Checks a running process, once or until it ends.
int serve_pid(struct session *session, pid_t pid, uint64_t every);

#endif
