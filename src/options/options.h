// Gleaner's settings, as the libraries and the command read them. options/table.h describes each one.
#ifndef GLEANER_OPTIONS_OPTIONS_H
#define GLEANER_OPTIONS_OPTIONS_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

enum mode { MODE_COLLECT, MODE_IGNORE_FREE, MODE_QUARANTINE, MODE_LEAKS, MODE_AUDIT };

// What a leak check may look for besides leaks.
enum also { ALSO_DESCRIPTORS = 1, ALSO_MAPPINGS = 2, ALSO_THREADS = 4, ALSO_MISMATCHES = 8, ALSO_REACHABLE = 16 };

// Every field has one row in the option table, whose type fixes the field's. Nothing points into the environment, which
// a program may overwrite to set its title. A path is "" when it is not set.
struct options {
    enum mode mode;
    size_t probation; // bytes of lost memory that are set aside; 0: none
    char probation_dir[PATH_MAX];
    bool probation_undumpable; // use the disk although the process is not dumpable
    bool concurrent_mark;
    bool incremental;
    double pause_ms; // > 0
    size_t max_heap; // 0: no limit
    bool huge_pages;
    bool parallel_mark;
    bool stats_summary;        // print a readable summary at exit
    char stats_file[PATH_MAX]; // a pattern for options_expand_path
    size_t stress;             // bytes between forced collections, which poison what they reclaim; 0: none
    bool verify;               // run the heap verifier

    // Leak reports.
    char suppressions[PATH_MAX]; // one path a line
    char baseline[PATH_MAX];     // likewise
    char wrappers[PATH_MAX];     // functions that are never blamed: one pattern a line
    unsigned also;               // of enum also
    char json_file[PATH_MAX];    // this and the other files to write are patterns for options_expand_path
    char folded_file[PATH_MAX];
    char html_file[PATH_MAX];
    char pprof_file[PATH_MAX];
    char sarif_file[PATH_MAX];
    char new_suppressions_file[PATH_MAX];
    bool unused_suppressions; // list the suppressions that matched nothing
    char only[PATH_MAX];      // which programs are checked: one pattern a line; "" for all
    char skip[PATH_MAX];      // which are not, likewise
    int exit_code;
    size_t sample; // mean bytes between allocations that get a stack; 0: all do in a check, and none otherwise
    double every;  // seconds between live checks; 0: none
    int pid;       // the running process to check; 0: none

    // For gleaner status.
    bool as_json, as_prometheus;
    bool whole_tree, marks;
};

// Fills in zeroed options from the GLEANER_* variables or their defaults. A bad value costs one line on stderr and
// leaves the default, except that a bad mode gives quarantine, which reclaims nothing unfreed. Safe inside the first
// malloc.
void options_from_environment(struct options *options);

// As GLEANER_MODE spells it.
const char *options_mode_name(enum mode mode);

// Copies a path pattern with %p as the pid and %% as %. False if the result does not fit.
bool options_expand_path(const char *pattern, pid_t pid, char path[PATH_MAX]);

#endif
