// Processes that a watched program needs for its reports, made without libc's handlers or locks.
// The caller has all signals blocked.
#ifndef GLEANER_PLATFORM_SPAWN_H
#define GLEANER_PLATFORM_SPAWN_H

#include <stdbool.h>
#include <stddef.h>

_Noreturn void spawn_exit(int status);

struct program {
    char *const *arguments, *const *environment; // arguments[0] is the path
    const char *directory;
    int errors; // the descriptor for its stderr
};

// Starts a program whose standard input is the other end of *socket. Returns its pid, or a negative number.
int spawn_program(const struct program *helper, int *socket);

// Returns whether the process has ended, and is now gone.
bool spawn_reap(int process, bool wait);

// Leaves a page of this name among the process's mappings, for others to know it by.
bool spawn_leave_mark(const char *name);

#endif
