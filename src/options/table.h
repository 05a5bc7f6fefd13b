// The one option table. It drives the environment, the command's flags, --help, completion and the manual's test.
#ifndef GLEANER_OPTIONS_TABLE_H
#define GLEANER_OPTIONS_TABLE_H

#include "options/options.h"

enum verb_set { VERB_RUN = 1, VERB_LIBGC = 2, VERB_LEAKS = 4, VERB_AUDIT = 8, VERB_STATUS = 16, VERB_REPORT = 32 };

// Each with the C type of its field. A path is made absolute as it is read, so that it outlives a chdir.
enum option_type {
    OPTION_SWITCH,       // bool
    OPTION_CHOICE,       // an enum: the index into `choices`
    OPTION_SET,          // unsigned: a bit for each of `choices`, written with commas; setting it adds to it
    OPTION_INTEGER,      // int, from 0 to `maximum`
    OPTION_SIZE,         // size_t: bytes, or K, M, G, T
    OPTION_MILLISECONDS, // double, above 0
    OPTION_DURATION,     // double: seconds, above 0, written with ms, s, m or h
    OPTION_PATH,         // char[PATH_MAX]
    OPTION_PATH_LIST,    // char[PATH_MAX]: paths, one a line; setting it adds those that it lacks
    OPTION_PATH_PATTERN, // char[PATH_MAX], for options_expand_path
    OPTION_TEXT_LIST,    // char[PATH_MAX]: like OPTION_PATH_LIST, but each line stays as it was given
};

// Two rows share a flag only if one is a switch: --flag is then the switch, and --flag=VALUE the other.
struct option_row {
    const char *flag;     // without the dashes
    const char *variable; // NULL if only the command reads it
    size_t offset;        // of the field in struct options
    enum option_type type;
    unsigned verbs;             // which verbs take the flag
    const char *initial;        // the default, as a user would write it; NULL for zero
    const char *after_refusal;  // what the libraries use in place of a bad value, if not the default
    const char *value_name;     // in --help; NULL for a switch
    const char *const *choices; // NULL-terminated
    int maximum;
    const char *help; // one short line
};

// Ends with a row whose flag is NULL.
extern const struct option_row option_table[];

#endif
