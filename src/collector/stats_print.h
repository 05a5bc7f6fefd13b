// The statistics as text, for this process at exit or for another in `gleaner status`.
#ifndef GLEANER_COLLECTOR_STATS_PRINT_H
#define GLEANER_COLLECTOR_STATS_PRINT_H

#include "collector/stats.h"

extern HIDDEN const char *const collection_names[COLLECTION_TYPES];

// One object, with no newline after it.
void stats_print_json(struct printer *out, const struct stats *of, size_t peak_heap);
void stats_print_summary(struct printer *out, const struct stats *of, size_t peak_heap);

#endif
