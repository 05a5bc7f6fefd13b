// gleaner leaks --pid. The pid may be a daemon's, a wrapper script's or the command's own, so every watched process at
// or below it is checked.
#include "report/server/serve.h"

#include "findings/selection.h"
#include "inspect/processes.h"
#include "report/server/listener.h"
#include "report/support/output.h"

#include <poll.h>
#include <signal.h>
#include <string.h>

enum {
    // A script may ask as soon as it has started the command. A process this young may not have become it yet,
    YOUNG_MS = 2000,
    // and the command may take this long to read its files and start the program, on a busy machine.
    COMMAND_START_MS = 20000,
    LOOK_AGAIN_MS = 10,
};

static struct listener listener;

static bool is_selected(const struct session *session, pid_t pid) {
    char name[PATH_MAX], executable[PATH_MAX] = "";
    process_name(pid, name);
    process_executable(pid, executable);
    return selection_includes(&session->options, name, executable);
}

// The table would otherwise seem to speak for the whole service. Gleaner's own programs are no part of that.
static void name_unasked(const struct session *session, const pid_t *family, size_t count) {
    for (const pid_t *pid = family; pid < family + count; pid++) {
        char name[PATH_MAX];
        process_name(*pid, name);
        const char *obstacle = process_watch_obstacle(*pid);
        if (obstacle && !process_has_ended(*pid) && is_selected(session, *pid) && strcmp(name, "gleaner") != 0 &&
            strcmp(name, REPORTER_PROGRAM) != 0)
            say("process %d (%s) is left out: %s", *pid, name, obstacle);
    }
}

// Returns how many processes are watched. One that ends before it answers does not count.
static size_t check_family(struct session *session, pid_t ancestor, bool *starting) {
    static pid_t family[FAMILY_LIMIT];
    size_t count = process_family(ancestor, family, FAMILY_LIMIT), watched = 0;
    int64_t age = process_age_ms(ancestor);
    *starting = count && age < YOUNG_MS;
    for (size_t i = 0; i < count; i++) {
        *starting |= age < COMMAND_START_MS && process_is_named(family[i], REPORTER_PROGRAM);
        if (process_watch_obstacle(family[i]) || !is_selected(session, family[i]))
            continue;
        const char *error = listener_ask(&listener, session, family[i]);
        if (error && process_watch_obstacle(family[i]))
            continue;
        if (error)
            say("cannot check process %d: %s", family[i], error);
        session->troubled |= error != NULL;
        watched++;
    }
    if (watched)
        name_unasked(session, family, count);
    return watched;
}

static void leave(int number) {
    listener_close(&listener);
    raise(number);
}

static void close_listener_at_signals(void) {
    static const int numbers[] = {SIGHUP, SIGINT, SIGTERM};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        struct sigaction old;
        if (sigaction(numbers[i], NULL, &old) == 0 && old.sa_handler != SIG_IGN)
            sigaction(numbers[i], &(struct sigaction){.sa_handler = leave, .sa_flags = SA_RESETHAND}, NULL);
    }
}

int serve_pid(struct session *session, pid_t pid, int every_ms) {
    session->asking = session->results.asked = true;
    if (!session_prepare(session) || !listener_open(&listener))
        return REPORTER_FAILED;
    close_listener_at_signals();
    bool starting, any_watched = false;
    for (;;) {
        bool watched = check_family(session, pid, &starting);
        any_watched |= watched;
        results_print_growth(&session->results);
        if (watched ? !every_ms : !starting)
            break;
        poll(NULL, 0, watched ? every_ms : LOOK_AGAIN_MS);
    }
    listener_close(&listener);
    if (!any_watched) {
        const char *obstacle = process_watch_obstacle(pid);
        say("cannot check process %d: %s", pid, obstacle ? obstacle : "--only or --skip leaves it out");
        session->troubled = true;
    }
    return session_finish(session);
}
