// What the kernel and the loader make of a program file. For the command: this allocates and uses stdio.
#ifndef GLEANER_PLATFORM_EXECUTABLE_H
#define GLEANER_PLATFORM_EXECUTABLE_H

#include <limits.h>

// Why the loader would not put a library of ours into a program.
enum obstacle {
    OBSTACLE_NONE,
    OBSTACLE_STATIC,
    OBSTACLE_SET_UID,
    OBSTACLE_SET_GID,
    OBSTACLE_CAPABILITIES,
    OBSTACLE_32_BIT,
    OBSTACLE_OTHER_MACHINE,
    OBSTACLE_MUSL,
    OBSTACLE_PAGE_SIZE, // the kernel's, whatever the program
};

// Finds `name` as execvp does and follows #! lines. `interpreter` gets the file that was judged in place of a script,
// or "". What cannot be found or read has no obstacle: exec will have the last word.
enum obstacle executable_obstacle(const char *name, char interpreter[PATH_MAX]);

// The real path of the running program, for the caller to free. NULL, with errno set, if it cannot be told.
char *executable_self(void);

#endif
