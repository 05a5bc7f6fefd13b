// The statistics as text, for this process at exit or for another in `gleaner status`.
#ifndef GLEANER_COLLECTOR_STATS_PRINT_H
#define GLEANER_COLLECTOR_STATS_PRINT_H

#include "base/json.h"
#include "collector/stats.h"

extern HIDDEN const char *const collection_names[COLLECTION_TYPES];

void stats_print_json(struct json *json, const char *key, const struct stats *of, size_t peak_heap);
void stats_print_summary(struct printer *out, const struct stats *of, size_t peak_heap);

#endif
