// The forms that a report can take. docs/reference/reports.md specifies them.
#ifndef GLEANER_REPORT_FORMATS_H
#define GLEANER_REPORT_FORMATS_H

#include "report/report.h"

#include <limits.h>

struct text_style {
    bool colour, summary, suppressions;
    bool was_saved;             // so a misuse has not been shown as it happened
    size_t max_records;         // 0: all
    char path_prefix[PATH_MAX]; // file names lose everything up to its end
};

// One report, in LeakSanitizer's format. Nothing for a process that ends clean.
void format_as_text(FILE *out, const struct report *report, const struct text_style *style);

// The leaks of all processes, by the line to blame. Nothing if there are none.
void format_summary(FILE *out, const struct report_set *set, const struct text_style *style);

// The growth of all processes at their latest live checks, by line. Nothing if there are none.
void format_growth(FILE *out, const struct report *reports, const struct text_style *style);

// For those two tables: "cache.c:7 in add", and "add (cache.c:7)".
void put_place(FILE *out, struct pool *pool, const struct frame *frame, const struct text_style *style);
const char *call_text(struct pool *pool, const struct frame *frame);

// What the audits in a set add up to.
void format_verdict(FILE *out, const struct report_set *set);

void format_as_json(FILE *out, const struct report_set *set);
void format_as_folded(FILE *out, const struct report_set *set);
void format_as_html(FILE *out, const struct report_set *set);
void format_as_pprof(FILE *out, const struct report_set *set);
void format_as_sarif(FILE *out, const struct report_set *set);
void format_as_suppressions(FILE *out, const struct report_set *set);

#endif
