// The sockets where a reporter hears processes, and the live checks that it asks of them.
#ifndef GLEANER_REPORT_LISTENER_H
#define GLEANER_REPORT_LISTENER_H

#include "report/server/session.h"

struct listener {
    int sockets[2]; // the abstract one, and the one in /tmp or -1
    uint64_t name;
    uint64_t secret; // a process of another user is heard if it knows this,
    pid_t asked;     // or if it is the one that is being asked for a live check
};

// Says why if it cannot.
bool listener_open(struct listener *listener);
// Safe in a signal handler.
void listener_close(const struct listener *listener);

// Returns whether a process is waiting to be heard. Gives up when the time, in milliseconds, is up, or when `interrupt`
// (a descriptor, or -1) can be read.
bool listener_wait(const struct listener *listener, int interrupt, int timeout);

// Hears the processes that are waiting now.
void listener_hear_waiting(const struct listener *listener, struct session *session);

// Has a watched process check itself, and hears the result. Returns NULL, or why that failed.
const char *listener_ask(struct listener *listener, struct session *session, pid_t pid);

#endif
