// What the kernel says of this process's memory.
#ifndef GLEANER_TESTS_FOOTPRINT_SMAPS_H
#define GLEANER_TESTS_FOOTPRINT_SMAPS_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MB ((size_t)1 << 20)
enum { PAGE = 4096, SKIPPED = 77 };

#define EXPECT(truth)                                                                                                  \
    do {                                                                                                               \
        if (!(truth)) {                                                                                                \
            fprintf(stderr, "line %d: it is not true that %s\n", __LINE__, #truth);                                    \
            exit(1);                                                                                                   \
        }                                                                                                              \
    } while (0)

// How many bytes of a range are in mappings that have a line with this text in one of /proc/self's lists.
static inline size_t bytes_showing(const char *text, uintptr_t start, size_t size) {
    FILE *file = fopen("/proc/self/smaps", "r");
    EXPECT(file);
    char line[512];
    size_t bytes = 0, overlap = 0;
    while (fgets(line, sizeof line, file)) {
        char *rest;
        uintptr_t begin = strtoul(line, &rest, 16);
        if (*rest == '-') {
            uintptr_t end = strtoul(rest + 1, NULL, 16);
            begin = begin > start ? begin : start;
            end = end < start + size ? end : start + size;
            overlap = begin < end ? end - begin : 0;
        }
        if (strstr(line, text)) {
            bytes += overlap;
            overlap = 0;
        }
    }
    fclose(file);
    return bytes;
}

static inline size_t count_mappings(void) {
    FILE *file = fopen("/proc/self/maps", "r");
    EXPECT(file);
    size_t count = 0;
    for (int byte; (byte = getc(file)) != EOF;)
        count += byte == '\n';
    fclose(file);
    return count;
}

#endif
