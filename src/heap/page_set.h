// Sets of the pages of one chunk.
#ifndef GLEANER_HEAP_PAGE_SET_H
#define GLEANER_HEAP_PAGE_SET_H

#include "heap/block.h"

enum { CHUNK_PAGES = HUGE_PAGE_BYTES / PAGE_BYTES, PAGE_SET_WORDS = CHUNK_PAGES / 64 };
_Static_assert(PAGES_PER_UNIT == 8, "a unit's pages are one byte of a set");

struct page_set {
    uint64_t words[PAGE_SET_WORDS];
};

// Pages [first, end) of a chunk.
struct run {
    size_t first, end;
};

static inline bool page_set_has(const struct page_set *set, size_t page) {
    return set->words[page / 64] >> page % 64 & 1;
}

static inline void page_set_add(struct page_set *set, size_t page) {
    set->words[page / 64] |= bit(page % 64);
}

static inline size_t run_bytes(struct run run) {
    return (run.end - run.first) * PAGE_BYTES;
}

void page_set_add_run(struct page_set *set, struct run run);
void page_set_join(struct page_set *set, const struct page_set *other);
void page_set_remove(struct page_set *set, const struct page_set *other);
struct page_set page_set_common(const struct page_set *a, const struct page_set *b);
bool page_set_is_empty(const struct page_set *set);
size_t page_set_bytes(const struct page_set *set);

// All the pages of these units, and the units that have any of these pages.
struct page_set page_set_of_units(uint64_t units);
uint64_t page_set_units(const struct page_set *set);

// Moves *run on to the next run of the set's pages, from its end. False if there is none.
bool page_set_next_run(const struct page_set *set, struct run *run);
// NOLINTNEXTLINE(bugprone-macro-parentheses): `name` is declared here
#define EACH_RUN(name, set) for (struct run name = {0}; page_set_next_run(set, &name);)

#endif
