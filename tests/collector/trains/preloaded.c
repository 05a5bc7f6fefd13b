// A program for preloaded_test.py. Its argument says what it does; it exits with 0 if its data stayed intact.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define MB ((size_t)1 << 20)
enum { ENTRY_BYTES = 1000, ENTRIES = 16000, ROUNDS = 12 };

static void require(int truth, const char *what) {
    if (!truth) {
        perror(what);
        exit(1);
    }
}

static char *make_entry(size_t number) {
    char *entry = malloc(ENTRY_BYTES);
    require(entry != NULL, "malloc");
    return memset(entry, 'a' + (int)(number % 26), ENTRY_BYTES);
}

static void check_entry(const char *entry, size_t number) {
    require(entry[0] == 'a' + (int)(number % 26) && entry[ENTRY_BYTES - 1] == entry[0], "an entry was overwritten");
}

// Each entry outlives many minor collections, and is then replaced: freed, or lost.
static void replace_entries(char **entries, size_t rounds, int frees) {
    for (size_t number = 0; number < rounds * ENTRIES; number++) {
        char **entry = &entries[number % ENTRIES];
        if (number >= ENTRIES)
            check_entry(*entry, number - ENTRIES);
        if (frees)
            free(*entry);
        *entry = make_entry(number);
    }
}

static char *map_at(char *place, size_t size, int protection) {
    char *memory = mmap(place, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | (place ? MAP_FIXED : 0), -1, 0);
    require(memory != MAP_FAILED, "mmap");
    return memory;
}

// A mapping that is a root through some pauses is extended, and then resized as one: where it is, and by moving.
static void remap(char **entries) {
    const size_t part = 2 * MB;
    char *space = map_at(NULL, 5 * part, PROT_NONE) + part;
    char **first = (char **)map_at(space, part, PROT_READ | PROT_WRITE);
    *first = make_entry(1);
    replace_entries(entries, 4, 0);
    *(char **)map_at(space + part, part, PROT_READ | PROT_WRITE) = make_entry(2);
    require(munmap(space + 2 * part, part) == 0, "munmap");
    require(mremap(space, 2 * part, 3 * part, 0) == space, "mremap in place");
    require(mremap(space, 3 * part, 4 * part, 0) == MAP_FAILED, "mremap over a neighbour");
    char *moved = mremap(space, 3 * part, 8 * part, MREMAP_MAYMOVE);
    require(moved != MAP_FAILED, "mremap with a move");
    moved[8 * part - 1] = 1;
    replace_entries(entries, 4, 0);
    check_entry(*(char **)moved, 1);
    check_entry(*(char **)(moved + part), 2);
    require(munmap(moved + part, 4096) == 0, "munmap");
    require(mremap(moved, 8 * part, 9 * part, MREMAP_MAYMOVE) == MAP_FAILED, "mremap over a hole");
}

int main(int argc, char **argv) {
    static char *entries[ENTRIES];
    require(argc == 2, "usage: preloaded leak|free|remap");
    if (strcmp(argv[1], "remap") == 0)
        remap(entries);
    else
        replace_entries(entries, ROUNDS, strcmp(argv[1], "free") == 0);
    return 0;
}
