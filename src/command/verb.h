// The command's verbs. main.c lists them and parses their options.
#ifndef GLEANER_COMMAND_VERB_H
#define GLEANER_COMMAND_VERB_H

#include "options/table.h"

struct verb {
    const char *name;
    enum verb_set bit;
    const char *mode;     // the GLEANER_MODE that the verb stands for, or NULL
    const char *operands; // in the usage line
    const char *help;
    // Flags are already in the environment, for the program to inherit. `operands` is NULL-terminated, and may be
    // empty. Returns the exit status.
    int (*main)(const struct options *options, char **operands);
};

// Ends with a verb whose name is NULL.
extern const struct verb verbs[];

#endif
