// Pairs of leaks that a careless suppression would take for one. Each run loses 10 bytes by the first of the pair that
// its argument names; with a second argument it loses 20 bytes by the other as well.
#include "kinds.h"

#include <string.h>

static volatile int depth = 40;

FRAME static void descend(int levels, size_t size) {
    if (levels)
        descend(levels - 1, size);
    else
        LOSE(malloc(size));
    LOSE(0);
}

FRAME static void deep(size_t size) {
    descend(depth, size);
    LOSE(1);
}

FRAME static void deep_too(size_t size) {
    descend(depth, size);
    LOSE(2);
}

static inline __attribute__((always_inline)) void inlined(size_t size) {
    LOSE(malloc(size));
}

static void *volatile nothing;

int main(int count, char **words) {
    const char *pair = words[1];
    size_t first = 10, second = count > 2 ? 2 * first : 0;
    if (strcmp(pair, "deep") == 0)
        deep(first);
    else
        LOSE(malloc(first));
    if (second && strcmp(pair, "deep") == 0)
        deep_too(second);
    if (second && strcmp(pair, "inlined") == 0)
        inlined(second);
    if (second && strcmp(pair, "allocator") == 0)
        LOSE(realloc(nothing, second));
    scrub();
    return 0;
}
