// What the programs that run under limits share: live data that is checked, and leaks.
#ifndef GLEANER_TESTS_LIMITS_SCENE_H
#define GLEANER_TESTS_LIMITS_SCENE_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MB ((size_t)1 << 20)
#define REQUIRE(condition) ((condition) ? (void)0 : (fprintf(stderr, "not true: %s\n", #condition), _exit(1)))

enum { LOST_BYTES = 200 };

// Small, so that the collector's records of it are as big as they get in practice.
struct record {
    struct record *next;
    size_t number, uses;
};

static void *volatile latest;

static inline struct record *load(size_t bytes) {
    struct record *list = NULL;
    for (size_t i = 0; i < bytes / (sizeof *list + sizeof(size_t)); i++) {
        struct record *record = malloc(sizeof *record);
        REQUIRE(record);
        *record = (struct record){list, i, 0};
        list = record;
    }
    return list;
}

static inline void check(const struct record *list) {
    for (; list->next; list = list->next)
        REQUIRE(list->next->number + 1 == list->number);
    REQUIRE(list->number == 0);
}

static inline void lose(size_t bytes) {
    for (size_t i = 0; i < bytes / LOST_BYTES; i++) {
        REQUIRE((latest = malloc(LOST_BYTES)));
        memset(latest, 1, LOST_BYTES);
    }
}

#endif
