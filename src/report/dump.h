// One check's findings as they came from the process (findings/findings.h), before any symbols.
#ifndef GLEANER_REPORT_DUMP_H
#define GLEANER_REPORT_DUMP_H

#include "findings/growth.h"
#include "report/support/pool.h"

#include <stdio.h>

struct dump_module {
    uint64_t bias;
    const char *path, *build_id;
    struct module_file file; // zeroes if unknown
    struct module *found;    // symbols.c's cache
};

struct dump_site {
    struct tally before[SITE_KINDS];
    uint64_t *places;
    size_t depth;
    uint64_t many_callers; // a bit for each place, as in ITEM_SITE_CALLERS
};

struct dump_detail {
    uint32_t group;
    const char *text;
};

// Each array has a blank element 0, which its count includes. Every number in a dump is in range, a group's holder
// comes before it, and every group but a root has a site. No text is NULL.
struct dump {
    struct check_item check;
    const char *command, *directory, *lsan_options, *suppressions, *suppression_files, *baseline_file, *failure;
    struct dump_module *modules;
    struct dump_site *sites;
    struct group_item *groups;
    size_t module_count, site_count, group_count;
    struct moment *moments; // of the process's earlier live checks, whoever asked for them; this has no blank element
    size_t moment_count;
    struct dump_detail *details; // nor has this
    size_t detail_count;
    struct interval_item interval; // zeroes but for a live check
    const char *no_stacks_because; // set with the interval
    struct change_item *changes;   // no blank element
    size_t change_count;
    bool has_interval;
};

// Returns what is wrong with the stream, or NULL.
const char *dump_read(struct dump *dump, struct pool *pool, FILE *stream);

#endif
