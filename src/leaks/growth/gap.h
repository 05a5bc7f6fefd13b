// The gap between samples follows the rate of allocation. A slow leak then shows within seconds, and a busy program
// still takes only about a thousand stacks a second, of a few microseconds each.
#ifndef GLEANER_LEAKS_GAP_H
#define GLEANER_LEAKS_GAP_H

#include "platform/arch/cpu.h"

enum { GAP_MOST_DOUBLINGS = 12 };

// Zero is the least gap. Any thread changes it without a lock, as a lost update only delays the next change.
struct gap {
    unsigned doublings, batch_samples;
    uint64_t batch_began;
};

static inline unsigned gap_doublings(const struct gap *gap) {
    return RELAXED_LOAD(gap->doublings);
}

void gap_count_sample(struct gap *gap);

#endif
