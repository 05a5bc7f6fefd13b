// costs SCENE [ARGUMENT]: what lost blocks cost in memory, in mappings and in writes to the disk.
#include "scene.h"

static long number_in(const char *path) {
    long number = 0;
    FILE *file = fopen(path, "re");
    REQUIRE(file && fscanf(file, "%ld", &number) == 1);
    fclose(file);
    return number;
}

// keep_a_fifth USAGE-FILE: a file that is mapped over part of a huge page leaves all of it charged, unseen in RSS.
static void keep_a_fifth(void) {
    enum { KEPT = 1600, BYTES = 32000 };
    static void *volatile kept[KEPT];
    for (int i = 0; i < KEPT; i++) {
        REQUIRE((kept[i] = malloc(BYTES)));
        memset(kept[i], 0xaa, BYTES);
        lose(BYTES, 4);
    }
    EXPECT(files_come_to_exceed(159));
    // The batch that is being written is charged twice, as the heap's pages and as the file's, until it is done.
    long charged_mb = number_in(argument) / MB;
    for (double end = seconds() + PATIENCE_SECONDS; seconds() < end && charged_mb >= resident_mb() * 3 / 2;) {
        free(malloc(MB));
        usleep(5000);
        charged_mb = number_in(argument) / MB;
    }
    if (charged_mb >= resident_mb() * 3 / 2)
        fail("RSS is %ld MB, but the cgroup is charged %ld MB", resident_mb(), charged_mb);
}

static void lose_untouched(void) {
    for (int i = 0; i < 400; i++) {
        char *buffer = malloc(MB);
        REQUIRE(buffer);
        strcpy(buffer, "a request");
    }
    struct rusage own, helpers;
    REQUIRE(getrusage(RUSAGE_SELF, &own) == 0 && getrusage(RUSAGE_CHILDREN, &helpers) == 0);
    long written_mb = (own.ru_oublock + helpers.ru_oublock) / (MB / 512);
    if (written_mb >= 40)
        fail("%ld MB were written for buffers of which 2 MB were touched", written_mb);
}

enum { TURNING_OVER = 20000, MOST_ISLANDS = 4096 };
static char *live[TURNING_OVER + MOST_ISLANDS];

static int by_address(const void *one, const void *other) {
    uintptr_t left = *(const uintptr_t *)one, right = *(const uintptr_t *)other;
    return (left > right) - (left < right);
}

// Returns the number of mappings.
static long expect_none_in_a_file(size_t count) {
    qsort(live, count, sizeof *live, by_address);
    FILE *maps = fopen("/proc/self/maps", "re");
    REQUIRE(maps);
    char line[2 * PAGE];
    size_t next = 0, in_files = 0;
    long mappings = 0;
    for (unsigned long begin, end, inode; fgets(line, sizeof line, maps); mappings++) {
        REQUIRE(sscanf(line, "%lx-%lx %*s %*s %*s %lu", &begin, &end, &inode) == 3);
        for (; next < count && (uintptr_t)live[next] < end; next++)
            in_files += inode && (uintptr_t)live[next] >= begin;
    }
    fclose(maps);
    if (in_files)
        fail("%zu live blocks lie in files", in_files);
    return mappings;
}

// leave_islands KILOBYTES: loses small blocks while others turn over, and keeps one for good each time it has lost that
// much. All come from one call, so nothing tells them apart when they are made.
static void leave_islands(void) {
    struct dice dice = {1};
    size_t every = (size_t)atol(argument) << 10, count = TURNING_OVER;
    long own_mappings = expect_none_in_a_file(0);
    // When mappings run out, pages wait in memory instead. The bound is still below what the scene loses.
    if (number_in("/proc/sys/vm/max_map_count") < MOST_ISLANDS)
        peak_limit_mb = 200;
    for (size_t lost = 0; lost < 224 * (size_t)MB;) {
        size_t size = 16 + dice_below(&dice, 500);
        char *block = malloc(size), **slot = &live[dice_below(&dice, TURNING_OVER)];
        REQUIRE(block);
        if (every && lost > (count - TURNING_OVER) * every && count < (size_t)COUNT(live))
            slot = &live[count++];
        else if (dice_one_in(&dice, 3))
            free(*slot);
        else
            lost += size;
        *slot = memset(block, 'x', size);
    }
    // The heap and its records have a few mappings of their own.
    long added = expect_none_in_a_file(count) - own_mappings - 32;
    if (added > number_in("/proc/sys/vm/max_map_count") / 3)
        fail("probation takes %ld mappings", added);
    for (size_t i = 0; i < count; i++)
        REQUIRE(!live[i] || live[i][15] == 'x');
}

int main(int argc, char **argv) {
    const struct scene scenes[] = {SCENE(keep_a_fifth), SCENE(lose_untouched), SCENE(leave_islands)};
    return play_scene(argc, argv, scenes, COUNT(scenes));
}
