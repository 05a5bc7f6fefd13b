// What the copy tells the program, in memory that they share.
#ifndef GLEANER_COLLECTOR_SNAPSHOT_VERDICTS_H
#define GLEANER_COLLECTOR_SNAPSHOT_VERDICTS_H

#include "collector/core.h"

// Until the copy has ended, it alone writes here.
struct verdicts {
    const char *failure; // why the mark is incomplete, or NULL
    size_t scanned, overflows;
    uint64_t marking_time, waiting_time; // on a processor, and off it
    size_t chunks;
    size_t count, capacity;
    // For each of `chunks` its blacklist, and then a record for each block in which something has changed: a word with
    // its unit and its number of windows, and for each window a word of lost slots and a word of revived ones.
    uint64_t words[];
};

// In the pause. NULL if there is no memory.
struct verdicts *verdicts_make(void);
void verdicts_free(struct verdicts *verdicts);
// In the copy: marks, and records the result.
void verdicts_gather(struct verdicts *verdicts);
// With the world stopped: applies the records from *cursor on, for as long as `deadline` allows. True at the end.
bool verdicts_apply(const struct verdicts *verdicts, size_t *cursor, struct reclaim *reclaim, uint64_t deadline);

#endif
