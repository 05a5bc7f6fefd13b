// What a process remembers of its live checks. Each is made by a forked copy, so this lies in memory that they share.
// At most one copy runs at a time, and it alone writes.
#ifndef GLEANER_LEAKS_HISTORY_H
#define GLEANER_LEAKS_HISTORY_H

#include "leaks/groups.h"

//   - moments[0..moment_count) are oldest first. But for the last, which is always the latest check, they are of every
//     2^thinnings-th check from the first.
struct history {
    uint32_t checks;
    uint32_t thinnings, moment_count;
    struct moment moments[MOMENT_LIMIT];
    struct site_item sites[]; // by number in the depot: what the latest check found
};

// NULL before the first live check.
const struct history *history_get(void);

// With the world stopped, before a copy is forked: makes room for every site in the depot. False if memory is short.
bool history_prepare(void);
// In the copy, once its findings have been heard.
void history_record(const struct groups *groups, const struct moment *moment);
// A child of fork starts afresh.
void history_after_fork(void);

#endif
