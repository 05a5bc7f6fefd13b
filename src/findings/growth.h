// What a live check says about how the process has changed since the check before: see findings.h.
#ifndef GLEANER_FINDINGS_GROWTH_H
#define GLEANER_FINDINGS_GROWTH_H

#include "findings/findings.h"

enum growth_kind {
    GROWTH_LOST,
    GROWTH_REACHABLE,
    GROWTH_MAPPED,  // the pages in use in the program's own anonymous mappings
    GROWTH_THREADS, // running, or ended and not joined; their bytes are the pages in use in their stacks
    GROWTH_KINDS,
};

enum interval_start {
    SINCE_LAST_CHECK,
    SINCE_START,    // of the process
    SINCE_SAMPLING, // which the process began by itself
    SINCE_NOW,      // sampling has begun with this request, so nothing has changed yet
    INTERVAL_STARTS,
};

// The totals are counted and not sampled, and include what has no stack.
struct interval_item {
    uint64_t nanoseconds;
    uint32_t start;
    uint32_t began_late; // older blocks have no stacks
    struct tally before[GROWTH_KINDS], now[GROWTH_KINDS];
};

// Of a site with a stack.
struct change_item {
    uint32_t kind, site;
    struct tally before, now;
    uint64_t allocated; // reachable, in a process that reclaims: the bytes allocated in the interval and not lost
};

#endif
