// What a process remembers of its live checks. Most are made by a forked copy, so this lies in memory that they share.
// One check runs at a time, and it alone writes.
#ifndef GLEANER_LEAKS_HISTORY_H
#define GLEANER_LEAKS_HISTORY_H

#include "findings/growth.h"

struct site_sizes {
    struct site_item blocks;
    struct tally mapped, threads;
    uint64_t allocated; // bytes, ever
};

// What one check has found.
struct sizes {
    uint64_t taken_at;
    struct tally totals[GROWTH_KINDS];
    uint32_t site_count;
    struct site_sizes sites[]; // by number in the depot, from 0 to the count
};

//   - moments[0..moment_count) are oldest first. But for the last, which is always the latest check, they are of every
//     2^thinnings-th check from the first.
struct history {
    uint32_t checks;
    uint32_t thinnings, moment_count;
    struct moment moments[MOMENT_LIMIT];
    struct tally lost_unsampled; // what was lost already when a request began the sampling
};

// Both are NULL before the first history_prepare. The sizes are those of the latest check, or zeroes.
struct history *history_get(void);
struct sizes *history_sizes(void);

// With the world stopped, before a check: makes room for every site in the depot. False if memory is short.
bool history_prepare(void);
// Zeroes with as much room. NULL if memory is short.
struct sizes *history_new_sizes(void);
void history_free_sizes(struct sizes *sizes);

void history_keep_sizes(const struct sizes *sizes);
void history_count_check(const struct moment *moment);
// A child of fork starts afresh.
void history_after_fork(void);

#endif
