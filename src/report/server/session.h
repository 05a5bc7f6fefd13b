// All that one reporter hears, from any number of processes.
#ifndef GLEANER_REPORT_SESSION_H
#define GLEANER_REPORT_SESSION_H

#include "report/server/roll.h"

struct session {
    struct options options;
    struct results results;
    struct roll roll;
    bool asking;   // for gleaner leaks --pid, whose user wants the text here and not in a log
    int status;    // for what was found; 0 if nothing was
    bool troubled; // a check failed
};

// The process at the other end of a connection.
struct caller {
    pid_t pid;      // of the process that it speaks for, in our namespace; 0 to take its word
    bool same_user; // otherwise the paths that it sends are not used: they would be read and written with our rights
};

// Reads the options. `session` is zero before, and stays where it is.
void session_start(struct session *session);

// Reads the files that the options name and tries those to be written, before there is a run to lose.
bool session_prepare(struct session *session);
// The same, for a caller that needs the settings too.
bool session_prepare_with(struct session *session, struct settings *settings, struct pool *pool);

// Reads one check, reports it, answers, and closes the socket. Returns the pid if it was a live check, and else 0.
pid_t session_hear_check(struct session *session, int socket, struct caller caller);
// The same for a notice.
void session_hear_notice(struct session *session, int socket, struct caller caller);

// Writes the files and the summary. Returns the exit status.
int session_finish(struct session *session);

// For processes that outlive their command: forgets what has been reported, and adds a pid to the names of the
// command's files, to spare them.
void session_begin_afterlife(struct session *session);

#endif
