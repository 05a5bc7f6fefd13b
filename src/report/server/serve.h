// The reporter's two long-running roles. `every_ms` is the time between live checks, or 0. Each returns the exit
// status.
#ifndef GLEANER_REPORT_SERVE_H
#define GLEANER_REPORT_SERVE_H

#include "report/server/session.h"

// Hears every process under one command. On `control` it sends the name of its socket and the secret, receives a
// NOTICE_SPAWNED for the program and later its wait status, and sends the status that the findings call for. If some
// processes outlive the command, a child of the reporter stays to hear them.
int serve_command(struct session *session, int control, int every_ms);

// Checks a running process and its watched descendants, once or until they end.
int serve_pid(struct session *session, pid_t pid, int every_ms);

// For gleaner report. `files` ends in NULL.
int serve_files(struct session *session, char **files);

#endif
