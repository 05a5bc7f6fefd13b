// Blocks whose only pointer has been put through a reversible function, and what each of them should hold.
#ifndef GLEANER_TESTS_PROBATION_HIDDEN_H
#define GLEANER_TESTS_PROBATION_HIDDEN_H

#include "../hazards/hazard.h"
#include "../support/dice.h"

#include <sys/stat.h>

// A chain of steps drawn at random, each of which can be undone. The last always scrambles the address's top byte.
enum { STEPS = 4 };
struct disguise {
    uint8_t kinds[STEPS];
    uint64_t keys[STEPS];
};

struct hidden {
    uint64_t disguised;
    size_t size; // 0 for none
    int seed;
};

static inline struct disguise disguise_draw(struct dice *dice) {
    struct disguise disguise;
    for (int i = 0; i < STEPS; i++) {
        disguise.kinds[i] = i == STEPS - 1 ? 0 : dice_below(dice, 4);
        disguise.keys[i] = dice_word(dice) | 1;
    }
    return disguise;
}

static inline uint64_t inverse(uint64_t odd) {
    uint64_t result = odd;
    for (int i = 0; i < 5; i++)
        result *= 2 - odd * result;
    return result;
}

static inline uint64_t step(uint64_t word, int kind, uint64_t key, bool back) {
    unsigned turn = back ? 64 - key % 64 : key % 64; // odd, so never 0 or 64
    switch (kind) {
    case 0:
        return word * (back ? inverse(key) : key);
    case 1:
        return word ^ key;
    case 2:
        return back ? word - key : word + key;
    default:
        return word << turn | word >> (64 - turn);
    }
}

APART uint64_t conceal(const struct disguise *disguise, void *block) {
    uint64_t word = (uintptr_t)block;
    for (int i = 0; i < STEPS; i++)
        word = step(word, disguise->kinds[i], disguise->keys[i], false);
    return word;
}

APART void *reveal(const struct disguise *disguise, uint64_t word) {
    for (int i = STEPS; i-- > 0;)
        word = step(word, disguise->kinds[i], disguise->keys[i], true);
    return (void *)word;
}

APART struct hidden hide_new(const struct disguise *disguise, size_t size, int seed) {
    void *block = malloc(size);
    REQUIRE(block);
    fill(block, size, seed);
    return (struct hidden){conceal(disguise, block), size, seed};
}

APART void expect_intact(const struct disguise *disguise, struct hidden hidden, const char *who) {
    if (hidden.size && !intact(reveal(disguise, hidden.disguised), hidden.size, hidden.seed))
        fail("corrupt: a hidden block of %zu bytes, read by %s", hidden.size, who);
}

// Leaks this many megabytes.
static inline __attribute__((always_inline)) void leak(int megabytes) {
    scrub();
    for (int i = 0; i < megabytes / 8; i++)
        churn_round();
}

// Of the nameless files that are mapped: how many bytes are mapped, and whether anyone else could open one.
struct files {
    long megabytes, mappings;
    bool exposed;
};

APART struct files files_mapped(void) {
    struct files files = {0};
    char line[512];
    FILE *maps = fopen("/proc/self/maps", "re");
    REQUIRE(maps);
    for (unsigned long begin, end, bytes = 0; fgets(line, sizeof line, maps); files.megabytes = (long)(bytes / MB)) {
        if (!strstr(line, "/#") || !strstr(line, "(deleted)") || sscanf(line, "%lx-%lx", &begin, &end) != 2)
            continue;
        bytes += end - begin;
        files.mappings++;
        struct stat status;
        snprintf(line, sizeof line, "/proc/self/map_files/%lx-%lx", begin, end);
        files.exposed |= stat(line, &status) == 0 && (status.st_nlink || (status.st_mode & 077));
    }
    fclose(maps);
    return files;
}

// Whether they come to hold more than this. A helper writes them, and the collector goes on as the program allocates.
APART bool files_come_to_exceed(long megabytes) {
    for (double end = seconds() + PATIENCE_SECONDS; files_mapped().megabytes <= megabytes; usleep(5000)) {
        if (seconds() > end)
            return false;
        free(malloc(MB));
    }
    return true;
}

APART long resident_mb(void) {
    long pages = 0;
    FILE *statm = fopen("/proc/self/statm", "re");
    REQUIRE(statm && fscanf(statm, "%*d %ld", &pages) == 1);
    fclose(statm);
    return pages * PAGE / MB;
}

#endif
