// Blocks of random size and lifetime, drawn from several distributions so that no allocator can be tuned to one.
// Each step frees a block of a table and puts a new one in its place.
#include "patterns.h"

#include <stdbool.h>
#include <string.h>

// Each shift, every table is handed to a new thread.
enum { SHIFTS = 10, LEAST_BYTES = 8, TOUCHED_BYTES = 256 };

struct shape {
    size_t blocks, most_bytes;
    size_t steps; // of one shift, at a scale of 1
    // Sizes are uniform, or else each doubling is as likely as the next.
    bool skewed_sizes;
    // Lifetimes are geometric, or else most blocks die young and a few live a thousand times as long.
    bool skewed_lifetimes;
};

struct shift {
    struct shape shape;
    size_t number, threads, steps;
    size_t **tables;
};

// Below `limit`, with each doubling from `least` on about as likely as the next. `least` is a power of two.
static size_t random_by_doublings(uint64_t *random, size_t least, size_t limit) {
    size_t doublings = (size_t)(__builtin_clzl(least) - __builtin_clzl(limit)) + 1;
    return random_below(random, limit >> random_below(random, doublings));
}

static uint64_t replace_blocks(size_t number, void *shared) {
    const struct shift *shift = shared;
    const struct shape shape = shift->shape;
    size_t **table = shift->tables + (number + shift->number) % shift->threads * shape.blocks;
    size_t spread = shape.most_bytes - LEAST_BYTES;
    uint64_t random = shift->number * shift->threads + number;
    uint64_t sum = 0;
    for (size_t i = shift->steps; i > 0; i--) {
        size_t slot = shape.skewed_lifetimes ? random_by_doublings(&random, 8, shape.blocks)
                                             : random_below(&random, shape.blocks);
        size_t more = shape.skewed_sizes ? random_by_doublings(&random, 16, spread) : random_below(&random, spread);
        sum += free_stamped(table[slot]);
        table[slot] = new_stamped(LEAST_BYTES + more);
        // As a program writes a header or a short message, and leaves the rest of a big buffer alone.
        if (shape.skewed_sizes)
            memset(table[slot] + 1, 'x', more < TOUCHED_BYTES ? more : TOUCHED_BYTES);
    }
    return sum;
}

static uint64_t run_shape(struct shape shape, size_t scale, size_t threads) {
    struct shift shift = {.shape = shape, .threads = threads, .steps = scale * shape.steps};
    shift.tables = checked(calloc(threads * shape.blocks, sizeof *shift.tables));
    uint64_t sum = 0;
    for (; shift.number < SHIFTS; shift.number++)
        sum += sum_over_threads(threads, replace_blocks, &shift);
    sum += free_all_stamped(shift.tables, threads * shape.blocks);
    free(shift.tables);
    return sum;
}

uint64_t uniform_to_1k(size_t scale, size_t threads) {
    return run_shape((struct shape){.blocks = 5000, .most_bytes = 1000, .steps = 50000}, scale, threads);
}

uint64_t uniform_to_16k(size_t scale, size_t threads) {
    return run_shape((struct shape){.blocks = 5000, .most_bytes = 16000, .steps = 15000}, scale, threads);
}

uint64_t uniform_to_32k(size_t scale, size_t threads) {
    return run_shape((struct shape){.blocks = 10000, .most_bytes = 32000, .steps = 10000}, scale, threads);
}

uint64_t skewed_to_1k(size_t scale, size_t threads) {
    return run_shape((struct shape){200000, 1000, 20000, true, true}, scale, threads);
}

uint64_t skewed_to_32k(size_t scale, size_t threads) {
    return run_shape((struct shape){20000, 32000, 15000, true, true}, scale, threads);
}
