// The reporter's memory. Running out ends the reporter with a message, so no caller checks.
#ifndef GLEANER_REPORT_POOL_H
#define GLEANER_REPORT_POOL_H

#include <stddef.h>

enum { REPORTER_FAILED = 2 };

// Everything taken from a pool is released together. Zero is an empty pool.
struct pool {
    struct piece *pieces;
};

// Zeroed.
__attribute__((returns_nonnull)) void *pool_take(struct pool *pool, size_t count, size_t size);
__attribute__((returns_nonnull)) char *pool_text(struct pool *pool, const char *text, size_t length);
__attribute__((returns_nonnull, format(printf, 2, 3))) char *pool_format(struct pool *pool, const char *format, ...);
void pool_release(struct pool *pool);

// For an array that has only ever grown by one: returns it with room for one more, which is zeroed.
__attribute__((returns_nonnull)) void *pool_grow(struct pool *pool, void *array, size_t count, size_t size);

// The address of a new last element.
#define POOL_APPEND(pool, array, count) ((array) = pool_grow(pool, array, count, sizeof *(array)), &(array)[(count)++])

// Passes on the result of another allocator.
__attribute__((returns_nonnull)) void *or_out_of_memory(void *result);

// qsort, for an array that may be NULL when empty.
void sort(void *array, size_t count, size_t size, int (*compare)(const void *, const void *));

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

#endif
