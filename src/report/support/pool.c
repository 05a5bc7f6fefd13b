#include "report/support/pool.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct piece {
    struct piece *next;
    max_align_t data[];
};

void *or_out_of_memory(void *result) {
    if (!result) {
        fputs("gleaner: out of memory while making the report\n", stderr);
        exit(REPORTER_FAILED);
    }
    return result;
}

void *pool_take(struct pool *pool, size_t count, size_t size) {
    size_t bytes;
    bool overflow =
        __builtin_mul_overflow(count, size, &bytes) || __builtin_add_overflow(bytes, sizeof(struct piece), &bytes);
    struct piece *piece = or_out_of_memory(overflow ? NULL : calloc(1, bytes));
    piece->next = pool->pieces;
    pool->pieces = piece;
    return piece->data;
}

char *pool_text(struct pool *pool, const char *text, size_t length) {
    return memcpy(pool_take(pool, length + 1, 1), text, length);
}

char *pool_format(struct pool *pool, const char *format, ...) {
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    char *copy = pool_text(pool, or_out_of_memory(length < 0 ? NULL : text), (size_t)length);
    free(text);
    return copy;
}

void pool_release(struct pool *pool) {
    while (pool->pieces) {
        struct piece *piece = pool->pieces;
        pool->pieces = piece->next;
        free(piece);
    }
}

void *pool_grow(struct pool *pool, void *array, size_t count, size_t size) {
    if (count == 0)
        return pool_take(pool, 1, size);
    if (count & (count - 1))
        return array;
    return memcpy(pool_take(pool, 2 * count, size), array, count * size);
}

void sort(void *array, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    if (count > 1)
        qsort(array, count, size, compare);
}
