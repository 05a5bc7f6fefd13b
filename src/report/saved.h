// Reads the JSON that a report was saved as (formats/json.c), by this or any earlier release.
#ifndef GLEANER_REPORT_SAVED_H
#define GLEANER_REPORT_SAVED_H

#include "report/report.h"

enum { SAVED_LIMIT_MB = 256 };

// Zero is empty.
struct saved {
    struct report *reports;
    struct unchecked *unchecked;
    size_t unchecked_count;
};

// All of it lies in the pool. Returns NULL, or a message that names the file and what is wrong with it.
const char *saved_parse(struct saved *saved, struct pool *pool, const char *name, const char *text);

// Takes out the records that are suppressed, with what their blocks hold.
void saved_suppress(struct report *report, const struct suppressions *suppressions);

#endif
