// All that a beacon leads to, gathered in one piece. The command gathers it from outside where it may, and otherwise
// the process does and sends it. Nothing is locked meanwhile, so two counts may be a moment apart.
#ifndef GLEANER_STATUS_FACTS_H
#define GLEANER_STATUS_FACTS_H

#include "status/beacon.h"

enum { FACT_TEXTS = 8, FACT_TEXT_BYTES = 512 };

struct facts {
    struct beacon beacon;
    struct stats stats;
    struct status_marks marks;
    size_t in_use, peak, limit;
    char texts[FACT_TEXTS][FACT_TEXT_BYTES]; // what the strings in `stats` and `marks` hold, cut to fit
};

// Copies from the process's memory. Returns whether all of it could be read.
typedef bool memory_reader(void *context, void *to, const void *from, size_t size);

// False if the memory cannot be read, or the face has not started.
bool facts_gather(struct facts *facts, const struct beacon *beacon, memory_reader *read, void *context);

// Makes gathered facts safe to use in another process, whatever was in them: their strings then point into `texts`.
void facts_adopt(struct facts *facts);

#endif
