#include "report/serve.h"

#include "platform/channel.h"
#include "platform/processes.h"
#include "report/listener.h"
#include "report/output.h"

#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { FAMILY_LIMIT = 1024 };

static int64_t now_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static int to_ms(uint64_t microseconds) {
    return microseconds / 1000 < INT_MAX ? (int)((microseconds + 999) / 1000) : INT_MAX;
}

static bool is_readable(int descriptor) {
    return poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, 0) > 0;
}

// Only the children that were there last time too: the workers of a server, not each step of a script.
static void check_family(const struct listener *listener, struct session *session, pid_t program) {
    static pid_t earlier[FAMILY_LIMIT];
    static size_t earlier_count;
    pid_t family[FAMILY_LIMIT];
    size_t count = process_family(program, family, FAMILY_LIMIT);
    for (size_t i = 0; i < count; i++) {
        bool lasting = family[i] == program;
        for (size_t j = 0; j < earlier_count; j++)
            lasting |= earlier[j] == family[i];
        const char *error = lasting ? listener_ask(listener, session, family[i]) : NULL;
        if (error && !process_watch_obstacle(family[i]))
            say("cannot check process %d: %s", family[i], error);
    }
    memcpy(earlier, family, count * sizeof *family);
    earlier_count = count;
}

int serve_command(struct session *session, int control, uint64_t every) {
    // What is sent to the process group is for the program, whose report is still to come.
    sigset_t all;
    sigfillset(&all);
    sigdelset(&all, SIGTSTP);
    sigprocmask(SIG_SETMASK, &all, NULL);
    struct listener listener;
    pid_t program;
    if (!session_prepare(session) || !listener_open(&listener, getppid()) ||
        !channel_send(control, &listener.name, sizeof listener.name) ||
        !channel_receive(control, &program, sizeof program))
        return REPORTER_FAILED;

    for (int64_t due = now_ms() + to_ms(every); !is_readable(control);) {
        int64_t left = due - now_ms();
        if (every && left <= 0) {
            check_family(&listener, session, program);
            due = now_ms() + to_ms(every);
        } else {
            listener_hear(&listener, session, control, every ? (int)left : -1);
        }
    }
    // Those that outlive the command find no socket, and start reporters of their own.
    for (int heard = 0; heard < SOMAXCONN && listener_hear(&listener, session, -1, 0);)
        heard++;
    close(listener.socket);

    int ending = 0;
    channel_receive(control, &ending, sizeof ending);
    if (WIFSIGNALED(ending))
        say("the program was ended by signal %d (%s), so there was no check at its exit", WTERMSIG(ending),
            strsignal(WTERMSIG(ending)));
    else if (!session->heard && ending == 0)
        say("no process was checked: the program became a daemon, or ran one without the preload");
    int status = session_finish(session);
    channel_send(control, &status, sizeof status);
    return 0;
}

// The pid that a shell gives for `gleaner leaks PROGRAM &` is the command's, not the program's.
static pid_t subject_of(pid_t pid) {
    pid_t family[FAMILY_LIMIT], subject = pid;
    size_t count = process_watch_obstacle(pid) ? process_family(pid, family, FAMILY_LIMIT) : 0;
    bool is_command = false;
    for (size_t i = 0; i < count; i++) {
        if (process_parent(family[i]) != pid)
            continue;
        if (process_is_named(family[i], REPORTER_PROGRAM))
            is_command = true;
        else
            subject = family[i];
    }
    return is_command ? subject : pid;
}

int serve_pid(struct session *session, pid_t pid, uint64_t every) {
    struct listener listener;
    session->asking = true;
    pid = subject_of(pid);
    if (!session_prepare(session) || !listener_open(&listener, pid))
        return REPORTER_FAILED;
    const char *error;
    while (!(error = listener_ask(&listener, session, pid)) && every)
        poll(NULL, 0, to_ms(every));
    bool ended = error && session->heard && process_watch_obstacle(pid);
    if (error && !ended) {
        say("cannot check process %d: %s", pid, error);
        session->troubled = true;
    }
    return session_finish(session);
}
