// gleaner-report turns the findings of watched processes into reports. It is private to Gleaner, and is started as
//
//     gleaner-report serve DESCRIPTOR MICROSECONDS   by the leaks and audit verbs
//     gleaner-report ask PID MICROSECONDS            by gleaner leaks --pid
//     gleaner-report merge FILE...                   by gleaner report
//     gleaner-report once                            by a process with no reporter, which is on standard input
//
#include "report/server/serve.h"
#include "report/support/output.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

// No file or socket of ours may take the number of a missing stream, and each module keeps a descriptor.
static void prepare_descriptors(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0)
            (void)!open("/dev/null", O_RDWR);
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

// The process has its answer first, and then waits for this one to end. It passes on a mask with all signals blocked.
static int serve_once(struct session *session) {
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    if (getenv(REPORTER_VARIABLE))
        session_begin_afterlife(session);
    session_hear_check(session, STDIN_FILENO, (struct caller){.same_user = true});
    return session_finish(session);
}

int main(int argc, char **argv) {
    static struct session session;
    prepare_descriptors();
    signal(SIGPIPE, SIG_IGN);
    session_start(&session);
    if (argc == 2 && strcmp(argv[1], "once") == 0)
        return serve_once(&session);
    if (argc > 2 && strcmp(argv[1], "merge") == 0)
        return serve_files(&session, argv + 2);
    if (argc == 4) {
        int subject = (int)strtol(argv[2], NULL, 10);
        uint64_t microseconds = strtoull(argv[3], NULL, 10);
        int every = microseconds / 1000 < INT_MAX ? (int)((microseconds + 999) / 1000) : INT_MAX;
        if (strcmp(argv[1], "serve") == 0)
            return serve_command(&session, subject, every);
        if (strcmp(argv[1], "ask") == 0)
            return serve_pid(&session, subject, every);
    }
    say(REPORTER_PROGRAM " is not for direct use; see gleaner leaks --help");
    return REPORTER_FAILED;
}
