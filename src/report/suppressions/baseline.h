// The leaks of saved reports, which no longer fail a run. What --also finds counts as a leak here.
//
// A leak is known by its trail (trail.h). Each saved trail excuses at most one of today's, the one that is most like
// it: so a second leak in a function that already had one is new.
#ifndef GLEANER_REPORT_BASELINE_H
#define GLEANER_REPORT_BASELINE_H

#include "report/report.h"
#include "report/suppressions/trail.h"

struct baseline_leak {
    struct trail trail;
    struct tally tally;
    enum group_kind kind;
};

// Sorted by baseline_order, and no two are the same.
struct baseline {
    struct baseline_leak *leaks;
    size_t count;
};

// Adds a report to the baseline. Returns NULL, or a message that names the file. The text is not needed afterwards.
const char *baseline_parse(struct baseline *baseline, struct pool *pool, const char *name, const char *text);

// Sets `known` in the report's records.
void baseline_apply(const struct baseline *baseline, struct report *report);

// For qsort. The family comes first, and then the trail's hash.
int baseline_order(const void *left, const void *right);

#endif
