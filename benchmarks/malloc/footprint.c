// Programs that use little memory, but ask for it in ways that can make an allocator hold a lot.
#include "patterns.h"

#include <pthread.h>
#include <string.h>

enum { SIZES = 12, BLOCKS_OF_A_SIZE = 3, USED_BYTES = 200 };

static uint64_t hold_a_few(size_t number, void *all_started) {
    size_t *blocks[SIZES * BLOCKS_OF_A_SIZE];
    uint64_t random = number;
    for (size_t i = 0; i < SIZES; i++) {
        size_t size = 16 + random_below(&random, (size_t)32 << i % 7);
        for (size_t j = 0; j < BLOCKS_OF_A_SIZE; j++)
            blocks[i * BLOCKS_OF_A_SIZE + j] = new_stamped(size);
    }
    pthread_barrier_wait(all_started);
    return free_all_stamped(blocks, COUNT_OF(blocks));
}

// Threads that each hold a few blocks of a few sizes, all at the same time.
uint64_t idle_threads(size_t scale, size_t threads) {
    (void)scale;
    pthread_barrier_t all_started;
    pthread_barrier_init(&all_started, NULL, (unsigned)threads);
    uint64_t sum = sum_over_threads(threads, hold_a_few, &all_started);
    pthread_barrier_destroy(&all_started);
    return sum;
}

// Buffers of 64 KB to 16 MB, of which only the start is used.
uint64_t sparse_buffers(size_t count, size_t threads) {
    (void)threads;
    size_t **buffers = checked(calloc(count, sizeof *buffers));
    uint64_t random = 1;
    for (size_t i = 0; i < count; i++) {
        size_t least = 64 * KILOBYTE << random_below(&random, 8);
        buffers[i] = new_stamped(least + random_below(&random, least));
        memset(buffers[i] + 1, 'x', USED_BYTES);
    }
    uint64_t sum = free_all_stamped(buffers, count);
    free(buffers);
    return sum;
}

// One block of 1 to 4 GB after another, barely touched.
uint64_t giant_blocks(size_t count, size_t threads) {
    (void)threads;
    uint64_t random = 1;
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += free_stamped(new_stamped((1024 + random_below(&random, 3072)) * MEGABYTE));
    return sum;
}
