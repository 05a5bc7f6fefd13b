// Which suppressions have matched anything, in any process.
#ifndef GLEANER_REPORT_USAGE_H
#define GLEANER_REPORT_USAGE_H

#include "report/report.h"
#include "report/support/numbering.h"

// Zero is empty.
struct usage {
    struct numbering numbering; // of the entries' texts
    struct usage_entry *entries;
    size_t count;
    struct pool pool;
};

// Notes the suppressions that a report was made with, and those that it used.
void usage_add(struct usage *usage, const struct suppressions *suppressions, const struct report *report);

void usage_print_unused(FILE *out, const struct usage *usage);

#endif
