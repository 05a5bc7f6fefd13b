// Processes that a watched program needs for its reports, made without libc's handlers or locks.
// The caller has all signals blocked.
#ifndef GLEANER_LEAKS_SPAWN_H
#define GLEANER_LEAKS_SPAWN_H

#include "platform/helpers/helper.h"

struct program {
    char *const *arguments, *const *environment; // arguments[0] is the path
    const char *directory;
    int errors; // the descriptor for its stderr
};

// Returns a socket whose other end is the program's standard input, or -1. The caller owes a helper_end.
int spawn_program(struct helper *helper, const struct program *program);

// Leaves a page of this name among the process's mappings, for others to know it by.
bool spawn_leave_mark(const char *name);

#endif
