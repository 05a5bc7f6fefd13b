// Workloads for malloc. `scale` is the amount of work, with 100 about a second.
#ifndef BENCHMARKS_PATTERNS_H
#define BENCHMARKS_PATTERNS_H

#include "../common/workload.h"

#include <stdlib.h>

uint64_t small_churn(size_t scale, size_t threads);
uint64_t mixed_sizes(size_t scale, size_t threads);
uint64_t big_buffers(size_t scale, size_t threads);
uint64_t growing_buffers(size_t scale, size_t threads);
uint64_t change_of_phase(size_t scale, size_t threads);

uint64_t batches_to_50(size_t scale, size_t threads);
uint64_t batches_to_1000(size_t scale, size_t threads);
uint64_t batches_to_20000(size_t scale, size_t threads);

uint64_t passing_server(size_t scale, size_t threads);
uint64_t producer_and_consumer(size_t scale, size_t threads);
uint64_t false_sharing(size_t scale, size_t threads);
uint64_t short_threads(size_t scale, size_t threads);

uint64_t uniform_to_1k(size_t scale, size_t threads);
uint64_t uniform_to_16k(size_t scale, size_t threads);
uint64_t uniform_to_32k(size_t scale, size_t threads);
uint64_t skewed_to_1k(size_t scale, size_t threads);
uint64_t skewed_to_32k(size_t scale, size_t threads);

uint64_t idle_threads(size_t scale, size_t threads);
uint64_t sparse_buffers(size_t count, size_t threads);
uint64_t giant_blocks(size_t count, size_t threads);

uint64_t tidy_server(size_t live_megabytes, size_t threads);
uint64_t leaking_server(size_t live_megabytes, size_t threads);
uint64_t slowly_leaking_server(size_t live_megabytes, size_t threads);

uint64_t leaking_loop(size_t leaked_megabytes, size_t threads);
uint64_t leaks_to_report(size_t blocks, size_t threads);

uint64_t all_lost(size_t megabytes, size_t threads);
uint64_t most_lost(size_t megabytes, size_t threads);
uint64_t all_lost_through_wrappers(size_t megabytes, size_t threads);
uint64_t most_lost_through_wrappers(size_t megabytes, size_t threads);
uint64_t no_islands(size_t megabytes, size_t threads);
uint64_t sparse_islands(size_t megabytes, size_t threads);
uint64_t dense_islands(size_t megabytes, size_t threads);

// A block of at least one word that holds its own size, so that two blocks which overlap change the result.
static inline size_t *new_stamped(size_t size) {
    size_t *block = checked(malloc(size));
    *block = size;
    return block;
}

// Frees a stamped block, or nothing, and returns its stamp.
static inline size_t free_stamped(size_t *block) {
    if (block == NULL)
        return 0;
    size_t stamp = *block;
    free(block);
    return stamp;
}

static inline uint64_t free_all_stamped(size_t **blocks, size_t count) {
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += free_stamped(blocks[i]);
        blocks[i] = NULL;
    }
    return sum;
}

#endif
