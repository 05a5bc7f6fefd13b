// Random gaps between samples, so that no pattern of allocation can keep one site out of sight.
#ifndef GLEANER_LEAKS_RANDOM_H
#define GLEANER_LEAKS_RANDOM_H

#include "platform/arch/cpu.h"
#include "platform/os.h"

// In [0, limit). The multiplier and the increment are those of Knuth's MMIX generator, whose high bits are the best.
static inline size_t random_below(size_t limit) {
    static THREAD_LOCAL uint64_t state;
    state = (state ? state : os_random()) * 6364136223846793005 + 1442695040888963407;
    return (size_t)((unsigned __int128)state * limit >> 64);
}

#endif
