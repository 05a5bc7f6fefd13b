// The one table of all growth, by source line, over the live checks of a set of reports.
#ifndef GLEANER_REPORT_GROWTH_TABLE_H
#define GLEANER_REPORT_GROWTH_TABLE_H

#include "report/formats/view.h"

// In words, so that every format says the same. A text that does not apply is "".
struct growth_row {
    const char *kind, *rate;
    const struct frame *frame; // NULL if there is no stack
    const char *why_no_stack;
    const char *callers, *holder;
};

struct growth_table {
    const char *heading;     // NULL if no report has anything to compare
    struct growth_row *rows; // fastest first
    size_t row_count;
    const char **notes;
    size_t note_count;
};

struct growth_table growth_table_of(struct pool *pool, const struct report *reports);

// "lost", "reachable", "mapped" or "threads", for a record among a report's gains.
const char *growth_kind_name(enum group_kind kind);

#endif
