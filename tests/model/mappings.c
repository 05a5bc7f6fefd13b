// The kernel's account of where blocks lie: no file may be mapped over one that has always been in sight.
#include "model.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static size_t most_in_files;
static bool has_complained;

size_t most_bytes_in_files(void) {
    return most_in_files;
}

struct range {
    uintptr_t begin, end;
};

static int by_address(const void *one, const void *other) {
    const struct range *left = one, *right = other;
    return (left->begin > right->begin) - (left->begin < right->begin);
}

// The ranges are in order, and do not overlap.
static int overlap(const void *one, const void *other) {
    const struct range *left = one, *right = other;
    return (left->begin >= right->end) - (left->end <= right->begin);
}

// Only this thread's blocks are sure to be live for as long as the list is being read.
void check_mappings(struct actor *actor, struct block *block) {
    struct range live[BLOCKS], mapping;
    size_t count = 0, in_files = 0;
    for (block = actor->blocks; block < actor->blocks + actor->count; block++) {
        uintptr_t begin = (uintptr_t)address_of(block);
        if (block->record.size && !block->record.was_hidden)
            live[count++] = (struct range){begin, begin + block->record.size};
    }
    qsort(live, count, sizeof *live, by_address);
    FILE *maps = fopen("/proc/self/maps", "re");
    REQUIRE(maps);
    char line[PAGE + 128];
    while (fgets(line, sizeof line, maps)) {
        if (!strchr(line, '/'))
            continue;
        char *rest;
        mapping.begin = strtoul(line, &rest, 16);
        mapping.end = strtoul(rest + 1, &rest, 16);
        in_files += strstr(rest, "(deleted)") ? mapping.end - mapping.begin : 0;
        const struct range *found = bsearch(&mapping, live, count, sizeof *live, overlap);
        // The program goes on, to show what harm comes of it. Any message fails the test.
        if (found && !__atomic_exchange_n(&has_complained, true, __ATOMIC_RELAXED))
            fprintf(stderr, "a live block of %zu at %#zx lies in a file: %s", found->end - found->begin, found->begin,
                    line);
    }
    fclose(maps);
    if (in_files > __atomic_load_n(&most_in_files, __ATOMIC_RELAXED))
        __atomic_store_n(&most_in_files, in_files, __ATOMIC_RELAXED);
    // Copies of these pointers would keep the blocks alive after they are lost or hidden.
    explicit_bzero(live, sizeof live);
}
