#include "heap/page_set.h"

void page_set_add_run(struct page_set *set, struct run run) {
    for (size_t page = run.first, end; page < run.end; page = end) {
        end = min_size(round_down(page, 64) + 64, run.end);
        set->words[page / 64] |= bit_run(page % 64, (unsigned)(end - page));
    }
}

void page_set_join(struct page_set *set, const struct page_set *other) {
    for (size_t i = 0; i < PAGE_SET_WORDS; i++)
        set->words[i] |= other->words[i];
}

void page_set_remove(struct page_set *set, const struct page_set *other) {
    for (size_t i = 0; i < PAGE_SET_WORDS; i++)
        set->words[i] &= ~other->words[i];
}

struct page_set page_set_common(const struct page_set *a, const struct page_set *b) {
    struct page_set common;
    for (size_t i = 0; i < PAGE_SET_WORDS; i++)
        common.words[i] = a->words[i] & b->words[i];
    return common;
}

bool page_set_is_empty(const struct page_set *set) {
    uint64_t any = 0;
    for (size_t i = 0; i < PAGE_SET_WORDS; i++)
        any |= set->words[i];
    return !any;
}

size_t page_set_bytes(const struct page_set *set) {
    size_t count = 0;
    for (size_t i = 0; i < PAGE_SET_WORDS; i++)
        count += count_bits(set->words[i]);
    return count * PAGE_BYTES;
}

struct page_set page_set_of_units(uint64_t units) {
    struct page_set set = {0};
    for (; units; units &= units - 1) {
        size_t page = lowest_bit(units) * (size_t)PAGES_PER_UNIT;
        set.words[page / 64] |= bit_run(page % 64, PAGES_PER_UNIT);
    }
    return set;
}

uint64_t page_set_units(const struct page_set *set) {
    uint64_t units = 0;
    for (unsigned page = 0; page < CHUNK_PAGES; page += PAGES_PER_UNIT)
        units |= (uint8_t)(set->words[page / 64] >> page % 64) ? bit(page / PAGES_PER_UNIT) : 0;
    return units;
}

// The first page from `page` on that is in the set, or that is not; CHUNK_PAGES if there is none.
static size_t next_page(const struct page_set *set, size_t page, bool in_set) {
    for (; page < CHUNK_PAGES; page = round_down(page, 64) + 64) {
        uint64_t rest = (in_set ? set->words[page / 64] : ~set->words[page / 64]) >> page % 64;
        if (rest)
            return page + lowest_bit(rest);
    }
    return CHUNK_PAGES;
}

bool page_set_next_run(const struct page_set *set, struct run *run) {
    run->first = next_page(set, run->end, true);
    run->end = next_page(set, run->first, false);
    return run->first < run->end;
}
