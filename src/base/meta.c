#include "base/meta.h"

#include "base/bits.h"
#include "platform/arch/cpu.h"
#include "platform/lock.h"
#include "platform/memory/memory.h"

#include <string.h>

// Each table gets this share of the metadata's addresses, which is over a hundredth of the heap's: the biggest needs
// 1/512 of those. The pool, which is last, gets what the others leave.
enum { TABLE_DIVISOR = 15 };
// Tables grow by this much, to make few system calls, and at first by less, to fit under a small `ulimit -v` or -l.
#define FIRST_GROWTH (32 * KB)
#define GROWTH (256 * KB)
// A freed piece this big is given back to the kernel, which also clears it.
#define PURGE_FROM (64 * KB)
// From this size on, the unused part of a huge page is at most an eighth of a table.
#define HUGE_PAGES_FROM (16 * MB)
enum { EXACT_BINS = PAGE_BYTES / CACHE_LINE, BINS_PER_DOUBLING = 4, BINS = EXACT_BINS + 30 * BINS_PER_DOUBLING };

// Freed pieces wait in a bin for a request of their size, linked through their first word. The lock guards the pool.
static struct {
    struct zone zone;
    size_t mapped[META_TABLES];
    bool huge_pages;
    struct lock lock;
    size_t pool_used;
    void *bins[BINS];
} meta;

uintptr_t meta_start(void) {
    if (!meta.zone.heap)
        memory_claim_zone(&meta.zone);
    return meta.zone.heap;
}

const struct zone *meta_zone(void) {
    return &meta.zone;
}

static size_t table_spacing(void) {
    return round_down(meta.zone.metadata_bytes / TABLE_DIVISOR, HUGE_PAGE_BYTES);
}

static uintptr_t table_start(enum meta_table table) {
    return meta.zone.metadata + (table == TABLE_POOL ? META_TABLES : table) * table_spacing();
}

void *meta_table(enum meta_table table) {
    return (void *)table_start(table);
}

void meta_use_huge_pages(bool use) {
    RELAXED_STORE(meta.huge_pages, use);
}

bool meta_grow(enum meta_table table, size_t size) {
    size_t mapped = meta.mapped[table];
    if (size <= mapped)
        return true;
    if (size > (table == TABLE_POOL ? meta.zone.metadata_bytes - META_TABLES * table_spacing() : table_spacing()))
        return false;
    size = round_up(size, size > HUGE_PAGES_FROM ? HUGE_PAGE_BYTES : size > GROWTH ? GROWTH : FIRST_GROWTH);
    if (memory_map_at(table_start(table) + mapped, size - mapped) != MAP_DONE)
        return false;
    if (RELAXED_LOAD(meta.huge_pages) && mapped >= HUGE_PAGES_FROM && size - mapped == HUGE_PAGE_BYTES)
        memory_prefer_huge_pages(table_start(table) + mapped, size - mapped);
    meta.mapped[table] = size;
    return true;
}

// Rounds the size up to that of its bin.
static size_t bin_for(size_t *size) {
    if (*size <= PAGE_BYTES) {
        *size = round_up(max_size(*size, 1), CACHE_LINE);
        return *size / CACHE_LINE - 1;
    }
    unsigned power = highest_bit(*size - 1);
    size_t step = bit(power) / BINS_PER_DOUBLING;
    *size = round_up(*size, step);
    return EXACT_BINS + (power - PAGE_SHIFT) * BINS_PER_DOUBLING + (*size - bit(power)) / step - 1;
}

void *meta_allocate(size_t size) {
    if (size > ZONE_BYTES || !meta_start())
        return NULL;
    size_t bin = bin_for(&size);
    meta_lock();
    void **reused = meta.bins[bin];
    void *fresh = NULL;
    if (reused) {
        meta.bins[bin] = *reused;
    } else {
        size_t offset = round_up(meta.pool_used, size >= PURGE_FROM ? PAGE_BYTES : CACHE_LINE);
        if (meta_grow(TABLE_POOL, offset + size)) {
            fresh = (char *)meta_table(TABLE_POOL) + offset;
            meta.pool_used = offset + size;
        }
    }
    meta_unlock();
    return reused ? memset(reused, 0, size >= PURGE_FROM ? sizeof *reused : size) : fresh;
}

bool meta_reserve(size_t size) {
    meta_lock();
    bool grown = meta_grow(TABLE_POOL, meta.pool_used + size);
    meta_unlock();
    return grown;
}

void meta_free(void *memory, size_t size) {
    if (!memory)
        return;
    size_t bin = bin_for(&size);
    if (size >= PURGE_FROM && !memory_purge((uintptr_t)memory, size))
        memset(memory, 0, size);
    meta_lock();
    *(void **)memory = meta.bins[bin];
    meta.bins[bin] = memory;
    meta_unlock();
}

bool meta_owns(uintptr_t address, uintptr_t *end) {
    for (enum meta_table table = 0; table < META_TABLES; table++) {
        uintptr_t start = table_start(table);
        if (address - start < meta.mapped[table]) {
            *end = min_size(*end, start + meta.mapped[table]);
            return true;
        }
        if (start > address && meta.mapped[table])
            *end = min_size(*end, start);
    }
    return false;
}

void meta_lock(void) {
    lock_acquire(&meta.lock);
}

bool meta_try_lock(void) {
    return lock_try(&meta.lock);
}

void meta_unlock(void) {
    lock_release(&meta.lock);
}
