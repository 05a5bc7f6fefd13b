#include "leaks/growth/gap.h"

#include "base/bits.h"
#include "platform/os.h"

// A batch of samples is to take between these times.
#define SHORTEST_BATCH (32 * NS_PER_MS)
#define LONGEST_BATCH (4 * SHORTEST_BATCH)
enum { BATCH_SAMPLES = 32 };

void gap_count_sample(struct gap *gap) {
    uint64_t began = RELAXED_LOAD(gap->batch_began), now = os_now(), took = now - began;
    unsigned doublings = gap_doublings(gap), samples = RELAXED_LOAD(gap->batch_samples) + 1;
    RELAXED_STORE(gap->batch_samples, samples);
    if (samples < BATCH_SAMPLES && took < LONGEST_BATCH)
        return;
    for (took = took * BATCH_SAMPLES / samples; took < SHORTEST_BATCH && doublings < GAP_MOST_DOUBLINGS; took *= 2)
        doublings++;
    for (; took > LONGEST_BATCH && doublings; took /= 2)
        doublings--;
    RELAXED_STORE(gap->doublings, doublings);
    RELAXED_STORE(gap->batch_samples, 0);
    RELAXED_STORE(gap->batch_began, now);
}
