// Requests that each make a batch of small blocks of one size, and free them all at the end, forwards or backwards.
#include "patterns.h"

#include <stdbool.h>

enum { BLOCKS_A_SCALE = 600000, SMALLEST = 16, SIZES = 3 };

static uint64_t run_batches(size_t scale, size_t most) {
    size_t **blocks = checked(calloc(most, sizeof *blocks));
    uint64_t random = 1;
    uint64_t sum = 0;
    for (size_t made = 0, count; made < scale * BLOCKS_A_SCALE; made += count) {
        count = 1 + random_below(&random, most);
        size_t size = (size_t)SMALLEST << random_below(&random, SIZES);
        bool forwards = random_below(&random, 2) == 0;
        for (size_t i = 0; i < count; i++)
            blocks[i] = new_stamped(size);
        for (size_t i = 0; i < count; i++)
            sum += free_stamped(blocks[forwards ? i : count - 1 - i]);
    }
    free(blocks);
    return sum;
}

uint64_t batches_to_50(size_t scale, size_t threads) {
    (void)threads;
    return run_batches(scale, 50);
}

uint64_t batches_to_1000(size_t scale, size_t threads) {
    (void)threads;
    return run_batches(scale, 1000);
}

uint64_t batches_to_20000(size_t scale, size_t threads) {
    (void)threads;
    return run_batches(scale, 20000);
}
