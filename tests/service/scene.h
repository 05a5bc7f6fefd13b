// What the programs of this folder share. Each is a set of scenes, of which its first argument names one.
#ifndef GLEANER_TESTS_SERVICE_SCENE_H
#define GLEANER_TESTS_SERVICE_SCENE_H

#include "../hazards/hazard.h"

#include <grp.h>
#include <poll.h>

enum { NOBODY = 65534 };

struct scene {
    const char *name;
    void (*play)(const char *argument);
};

APART int play(const struct scene *scenes, int count, char **arguments) {
    for (int i = 0; arguments[1] && i < count; i++) {
        if (strcmp(scenes[i].name, arguments[1]) == 0) {
            scenes[i].play(arguments[2]);
            REQUIRE(write(STDOUT_FILENO, "finished\n", 9) == 9);
            return failures != 0;
        }
    }
    return 2;
}

struct node {
    struct node *next;
    long value[7];
};

// A list that takes a while to mark.
APART struct node *make_list(size_t megabytes) {
    struct node *list = NULL;
    for (size_t i = 0; i < megabytes * MB / sizeof *list; i++) {
        struct node *node = calloc(1, sizeof *node);
        REQUIRE(node);
        node->next = list;
        list = node;
    }
    return list;
}

APART void become_nobody(void) {
    skip_unless(setgroups(0, NULL) == 0 && setgid(NOBODY) == 0 && setuid(NOBODY) == 0, "changing user takes root");
}

// Of any kind, running or not.
APART bool has_child(void) {
    return waitid(P_ALL, 0, &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT | __WALL) == 0;
}

// A test that waits for something to happen keeps the scene's input open until it has.
APART bool input_is_open(void) {
    return poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, 0) != 1;
}

APART void say_ready(void) {
    REQUIRE(write(STDOUT_FILENO, "ready\n", 6) == 6);
}

// Leaks 160 MB, and fails if the peak grows by half of that. A program may grow by 30 MB while its first copy waits for
// a processor, so after each round the copy is left to finish. Probation's writer would linger, and is not waited for.
APART void leak_within_bounds(void) {
    const char *probation = getenv("GLEANER_PROBATION");
    long before = peak_mb();
    scrub();
    for (int i = 0; i < 20; i++) {
        churn_round();
        if (probation && strcmp(probation, "0") == 0)
            waitid(P_ALL, 0, &(siginfo_t){0}, WEXITED | WNOWAIT | __WALL);
    }
    expect_peak_under(before + 80);
}

// Runs the rest of a scene in a child. The parent takes over the child's verdict.
APART void go_on_in_child(void) {
    pid_t child = fork();
    int status = 0;
    REQUIRE(child == 0 || (child > 0 && waitpid(child, &status, 0) == child));
    if (child > 0)
        _exit(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
}

#endif
