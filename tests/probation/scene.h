// The main function of a program that is run as `PROGRAM SCENE [ARGUMENT]`.
#ifndef GLEANER_TESTS_PROBATION_SCENE_H
#define GLEANER_TESTS_PROBATION_SCENE_H

#include "hidden.h"

struct scene {
    const char *name;
    void (*play)(void);
};
#define SCENE(name) ((struct scene){#name, name})

static const char *argument;
static long peak_limit_mb = 160;

static inline int play_scene(int argc, char **argv, const struct scene *scenes, int count) {
    argument = argv[argc - 1];
    for (int i = 0; argc > 1 && i < count; i++) {
        if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].play();
            return finish_under(peak_limit_mb);
        }
    }
    return 2;
}

// Leaks in large blocks, which is quicker than leak().
static inline __attribute__((always_inline)) void leak_large(int megabytes) {
    scrub();
    lose(MB / 10, megabytes * 10);
}

#endif
