#include "leaks/growth/gap.h"

#include "base/bits.h"
#include "platform/os.h"

// A batch of samples is to take between these times. The gap widens by steps, so that a short burst is still seen well.
#define SHORTEST_BATCH (NS_PER_S / 2)
#define LONGEST_BATCH (3 * SHORTEST_BATCH)
enum { BATCH_SAMPLES = 512, MOST_DOUBLINGS_AT_ONCE = 2 };

void gap_count_sample(struct gap *gap) {
    uint64_t began = RELAXED_LOAD(gap->batch_began), now = os_now(), took = now - began;
    unsigned doublings = gap_doublings(gap), samples = RELAXED_LOAD(gap->batch_samples) + 1;
    RELAXED_STORE(gap->batch_samples, samples);
    if (samples < BATCH_SAMPLES && took < LONGEST_BATCH)
        return;
    size_t most = min_size(doublings + MOST_DOUBLINGS_AT_ONCE, GAP_MOST_DOUBLINGS);
    for (took = took / samples * BATCH_SAMPLES; took < SHORTEST_BATCH && doublings < most; took *= 2)
        doublings++;
    for (; took > LONGEST_BATCH && doublings; took /= 2)
        doublings--;
    RELAXED_STORE(gap->doublings, doublings);
    RELAXED_STORE(gap->batch_samples, 0);
    RELAXED_STORE(gap->batch_began, now);
}
