// What a reporter has learnt from all its checks, and where that is written.
#ifndef GLEANER_REPORT_RESULTS_H
#define GLEANER_REPORT_RESULTS_H

#include "report/settings.h"
#include "report/suppressions/usage.h"

// Starts as zero, but for the options.
struct results {
    const struct options *options;
    struct report *reports; // the latest of each process, oldest first
    struct unchecked *unchecked;
    size_t unchecked_count;
    bool asked;    // by gleaner leaks --pid, which prints a table of growth after each round
    bool troubled; // a file could not be written, or a process that had to be checked was not
    struct usage usage;
    struct text_style style;      // of the summary: that of the latest report that failed, if it went to stderr
    struct text_style live_style; // that of the latest live check
    struct pool pool;
};

// Tries the files that the options name, before there is a run to lose. Says what is wrong.
bool results_can_save(const struct results *results);

// For while the program runs: does now what its check would otherwise have to wait for.
void results_read_ahead(const struct results *results);

// For a process that has outlived its command: adds its pid to the names of the command's files, to spare them.
void results_spare_files(struct options *options);

// Turns one check into a report, prints it and keeps it. Writes the process's own files, and after a live check all of
// them. Returns what fails the check: see record_fails.
struct tally results_add(struct results *results, const struct dump *dump, const struct settings *settings);

// The same for a report that was read from a file. It must last.
struct tally results_add_saved(struct results *results, struct report *report, const struct settings *settings);

// Notes a process for the files, the summary and the status. Prints nothing.
void results_add_unchecked(struct results *results, struct unchecked process);

// Prints one table for the live checks that have not been in one. It closes their text in place of the summary.
void results_print_growth(struct results *results);

// Prints what closes a run, and writes the files if `save` is set.
void results_finish(struct results *results, bool save);

#endif
