// The reports are made by a program of their own (report/main.c), so that the other verbs never load libdw. This
// process stands in for the watched program, and combines its status with the reporter's.
#include "command/watch.h"

#include "command/fail.h"
#include "command/launch.h"
#include "command/library.h"
#include "findings/channel.h"
#include "findings/notices.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static char *find_reporter(void) {
    char *folder = library_folder(REPORTER_PROGRAM, "gleaner", ".");
    char *path = format_text("%s/%s", folder, REPORTER_PROGRAM);
    free(folder);
    return path;
}

__attribute__((noreturn)) static void become_reporter(const char *role, int subject, const struct options *options) {
    char *path = find_reporter();
    unsetenv("LD_PRELOAD");
    execl(path, REPORTER_PROGRAM, role, format_text("%d", subject), format_text("%.0f", options->every * 1e6), NULL);
    refuse("cannot run %s: %m", path);
}

// Neither end may stand in for a standard stream that the command was started without.
static void make_control(int ends[2]) {
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        refuse("cannot make a socket: %m");
    for (int i = 0; i < 2; i++) {
        int low = ends[i];
        ends[i] = fcntl(low, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
        close(low);
    }
}

// Returns the socket to the reporter, once that has read its files and is listening.
static int start_reporter(const struct options *options) {
    int ends[2];
    make_control(ends);
    pid_t reporter = fork();
    if (reporter < 0)
        refuse("cannot start the reporter: %m");
    if (reporter == 0) {
        fcntl(ends[1], F_SETFD, 0);
        become_reporter("serve", ends[1], options);
    }
    close(ends[1]);
    uint64_t address[2]; // the socket's name, and the secret
    if (!channel_receive(ends[0], address, sizeof address))
        exit(STATUS_REFUSED); // it has said why
    char *text = format_text("%" PRIu64 ":%" PRIu64, address[0], address[1]);
    set_variable(REPORTER_VARIABLE, text);
    free(text);
    return ends[0];
}

int watch_main(const struct options *options, char **program) {
    if (options->pid && program[0])
        refuse("--pid checks a running process, so it cannot also start %s", program[0]);
    if (options->pid && options->also)
        refuse("--also is about what a program leaves at its end, so it cannot go with --pid");
    if (options->sample && options->also & ALSO_REACHABLE)
        refuse("--also=reachable needs the stack of every block, so it cannot go with --sample");
    if (options->pid)
        become_reporter("ask", options->pid, options);

    launch_use_preload(program);
    int control = start_reporter(options);
    struct notice spawned = {
        .kind = NOTICE_SPAWNED, .pid = (uint32_t)getpid(), .child = (uint32_t)launch_spawn(program)};
    snprintf(spawned.text, sizeof spawned.text, "%s", program[0]);
    channel_send(control, &spawned, sizeof spawned);
    int status = launch_wait();

    channel_send(control, &status, sizeof status);
    int verdict = STATUS_REFUSED;
    if (!channel_receive(control, &verdict, sizeof verdict))
        complain("the reporter ended early, so the program was not checked");
    wait(NULL);
    if (status != 0)
        launch_exit_as(status);
    return verdict;
}

int report_main(const struct options *options, char **files) {
    (void)options;
    if (!files[0])
        refuse("no report to read; see gleaner report --help");
    // The verb and the command's own name came before the files, and are no longer needed.
    files[-2] = REPORTER_PROGRAM;
    files[-1] = "merge";
    char *path = find_reporter();
    unsetenv("LD_PRELOAD");
    execv(path, files - 2);
    refuse("cannot run %s: %m", path);
}
