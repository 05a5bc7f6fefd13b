// The records of what is set aside, and the census that finds what could be.
#include "heap/set_aside.h"

#include "base/assert.h"
#include "base/meta.h"
#include "heap/block_lists.h"
#include "heap/block_supply.h"
#include "heap/huge_pages.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"

// A page counts as lost although one in this many of its slots is vacant. With more, it is left to fill up.
enum { VACANT_DIVISOR = 4 };

struct aside_totals aside_totals;
static size_t covered; // chunks that have a record

bool set_aside_cover(void) {
    if (!meta_grow(TABLE_SET_ASIDE, pages_chunk_count() * sizeof(struct aside)))
        return false;
    __atomic_store_n(&covered, pages_chunk_count(), __ATOMIC_RELEASE);
    return true;
}

static struct aside *record_of(size_t chunk) {
    return (struct aside *)meta_table(TABLE_SET_ASIDE) + chunk;
}

const struct aside *set_aside_of(size_t chunk) {
    static const struct aside none;
    return chunk < __atomic_load_n(&covered, __ATOMIC_ACQUIRE) ? record_of(chunk) : &none;
}

size_t page_set_count(const struct page_set *set) {
    uint64_t words[CHUNK_UNITS / sizeof(uint64_t)];
    memcpy(words, set, sizeof words);
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(words); i++)
        count += count_bits(words[i]);
    return count;
}

struct slots slots_on_page(const struct block *block, uintptr_t page) {
    size_t last = block->slots - 1;
    return (struct slots){min_size(block_slot_of(block, page), last),
                          min_size(block_slot_of(block, page + PAGE_BYTES - 1), last) + 1};
}

// With `closed`, no slot may be vacant.
static bool page_is_lost(const struct block *block, uintptr_t page, bool closed) {
    struct slots slots = slots_on_page(block, page);
    size_t vacant = 0;
    for (size_t slot = slots.first; slot < slots.end; slot++) {
        uint8_t label = RELAXED_LOAD(block->labels[slot]);
        if (label <= LABEL_DEAD)
            vacant++;
        else if (!label_is_lost(label))
            return false;
    }
    return vacant <= (closed ? 0 : (slots.end - slots.first) / VACANT_DIVISOR);
}

static size_t lost_bytes_in(const struct block *block) {
    // The labels that bare blocks share have no padding, so counting them would find more objects than there are.
    if (block->state == BLOCK_BARE)
        return block->size * block->slots;
    // Other threads may allocate and free between the two counts.
    size_t size = block_label_bytes(block);
    size_t unreachable = heap_vector.count_at_most(block->labels, size, LABEL_SET_ASIDE);
    size_t empty = heap_vector.count_at_most(block->labels, size, LABEL_VOID);
    return block->size * (unreachable - min_size(empty, unreachable));
}

void set_aside_census(size_t chunk, struct census *census) {
    *census = (struct census){0};
    struct chunk *whole = pages_chunk(chunk);
    const struct aside *aside = set_aside_of(chunk);
    bool any = whole->aside && !aside->file.end;
    const struct block *block = NULL;
    size_t share = 0; // of the block's lost bytes, for each of its units
    for (uint64_t used = whole->state == CHUNK_MAPPED ? whole->used : 0; used; used &= used - 1) {
        unsigned index = lowest_bit(used);
        const struct block *unit = &heap.blocks[chunk * CHUNK_UNITS + index];
        if (!unit->labels) {
            census->altered |= bit(index); // the heap's first unit, or one that it could not make fit for reuse
            continue;
        }
        if (block != block_of_unit(unit)) {
            block = block_of_unit(unit);
            share = lost_bytes_in(block) / block_units(block);
        }
        census->altered |= block->altered & ~ALTERED_BY_MOVE ? bit(index) : 0;
        if (!share)
            continue;
        any = any || block->state != BLOCK_BARE;
        size_t on_disk = aside->file.end ? count_bits(aside->pages.of_unit[index]) * (size_t)PAGE_BYTES : 0;
        census->lost_bytes += share - min_size(on_disk, share);
        for (unsigned page = 0; page < PAGES_PER_UNIT && block->state != BLOCK_CURRENT; page++)
            if (block->state == BLOCK_BARE || page_is_lost(block, unit_start(unit_of(unit)) + page * PAGE_BYTES, false))
                census->lost.of_unit[index] |= (uint8_t)bit(page);
    }
    whole->has_lost = any;
}

// Every change to a record goes between these two, which keep the totals and the chunk's summary true.
static size_t *total_of(const struct aside *aside) {
    return aside->file.end ? &aside_totals.on_disk : &aside_totals.in_memory;
}

static struct aside *open_record(size_t chunk) {
    struct aside *aside = record_of(chunk);
    size_t bytes = page_set_count(&aside->pages) * PAGE_BYTES;
    *total_of(aside) -= bytes;
    RELAXED_STORE(heap.used, heap.used + (aside->file.end ? bytes : 0));
    return aside;
}

static void close_record(size_t chunk) {
    const struct aside *aside = record_of(chunk);
    size_t bytes = page_set_count(&aside->pages) * PAGE_BYTES;
    *total_of(aside) += bytes;
    RELAXED_STORE(heap.used, heap.used - (aside->file.end ? bytes : 0));
    uint64_t units = 0;
    for (unsigned unit = 0; unit < CHUNK_UNITS; unit++)
        units |= aside->pages.of_unit[unit] ? bit(unit) : 0;
    pages_chunk(chunk)->aside = units;
    pages_chunk(chunk)->has_lost = true;
    ASSERT(!(pages_chunk(chunk)->bare & ~units));
}

static void close_vacant_slots(struct block *block, uintptr_t page) {
    struct slots slots = slots_on_page(block, page);
    bool any = false;
    for (size_t slot = slots.first; slot < slots.end; slot++) {
        if (block->labels[slot] <= LABEL_DEAD) {
            block->labels[slot] = LABEL_LOST;
            any = true;
        }
    }
    if (any)
        arena_relist(block, block_vacant_slots(block));
}

void set_aside_file(size_t chunk, struct extent file, uint64_t filed) {
    struct aside *aside = open_record(chunk);
    aside->exposed = file.end ? extent_units(file) & ~pages_chunk(chunk)->used : 0;
    aside->file = file;
    RELAXED_STORE(aside->filed, filed);
    RELAXED_STORE(aside->remapped, 0);
    close_record(chunk);
    // Advice to use huge pages would have the kernel read a whole chunk of the file for one touch.
    if (file.end)
        huge_pages_forget(chunk);
}

void set_aside_close(size_t chunk, const struct page_set *pages) {
    for (size_t page = 0; page < CHUNK_PAGES; page++) {
        uintptr_t start = chunk_page_start(chunk, page);
        if (page_set_has(pages, page) && !page_set_has(&record_of(chunk)->pages, page))
            close_vacant_slots(block_of_unit(unit_at(start)), start);
    }
}

void set_aside_record(size_t chunk, const struct page_set *pages) {
    set_aside_close(chunk, pages);
    open_record(chunk)->pages = *pages;
    close_record(chunk);
}

static void clear_units(size_t chunk, uint64_t units) {
    struct aside *aside = open_record(chunk);
    aside->exposed |= units;
    for (; units; units &= units - 1)
        aside->pages.of_unit[lowest_bit(units)] = 0;
    close_record(chunk);
}

void set_aside_withdraw(size_t chunk, uint64_t units) {
    const struct chunk *whole = pages_chunk(chunk);
    for (uint64_t rest = units; rest; rest &= rest - 1)
        if (whole->bare & bit(lowest_bit(rest)))
            block_restore_labels(block_of_unit(&heap.blocks[chunk * CHUNK_UNITS + lowest_bit(rest)]));
    if (units & whole->aside & ~whole->bare)
        clear_units(chunk, units & ~whole->bare);
}

void set_aside_unfile(size_t chunk) {
    set_aside_file(chunk, (struct extent){0}, 0);
}

bool set_aside_overlaps(const struct block *block) {
    for (size_t unit = unit_of(block), end = unit + block_units(block); unit < end; unit++)
        if (pages_chunk(unit / CHUNK_UNITS)->aside & bit(unit % CHUNK_UNITS))
            return true;
    return false;
}

void set_aside_notice_revivals(const struct block *block) {
    for (size_t unit = unit_of(block), end = unit + block_units(block); unit < end; unit++) {
        size_t chunk = unit / CHUNK_UNITS;
        unsigned index = unit % CHUNK_UNITS;
        if (!(pages_chunk(chunk)->aside & ~pages_chunk(chunk)->bare & bit(index)))
            continue;
        for (uint64_t pages = record_of(chunk)->pages.of_unit[index]; pages; pages &= pages - 1) {
            if (!page_is_lost(block, unit_start(unit) + lowest_bit(pages) * (size_t)PAGE_BYTES, true)) {
                clear_units(chunk, bit(index));
                break;
            }
        }
    }
}

bool set_aside_forget(size_t first, size_t units) {
    bool filed = false;
    for (size_t chunk = first / CHUNK_UNITS; chunk < covered && chunk * CHUNK_UNITS < first + units; chunk++) {
        uint64_t bits = bits_in_chunk(chunk, first, units);
        if (pages_chunk(chunk)->aside & bits)
            clear_units(chunk, bits);
        struct aside *aside = record_of(chunk);
        aside->exposed |= bits;
        if (!(aside->filed & bits))
            continue;
        filed = true;
        RELAXED_STORE(aside->filed, aside->filed & ~bits);
        if (!(extent_units(aside->file) & ~bits))
            set_aside_unfile(chunk);
    }
    return filed;
}

uintptr_t set_aside_first_filed(uintptr_t begin, uintptr_t end) {
    if (begin - heap.base >= heap.span)
        return end;
    for (size_t unit = unit_number(begin); unit_start(unit) < end; unit = round_down(unit, CHUNK_UNITS) + CHUNK_UNITS) {
        uint64_t filed = RELAXED_LOAD(set_aside_of(unit / CHUNK_UNITS)->filed) >> unit % CHUNK_UNITS;
        if (filed)
            return min_size(max_size(unit_start(unit + lowest_bit(filed)), begin), end);
    }
    return end;
}

bool set_aside_has_file(uintptr_t begin, uintptr_t end) {
    size_t chunks = __atomic_load_n(&covered, __ATOMIC_ACQUIRE);
    for (size_t chunk = chunk_number(begin); chunk < chunks && chunk_page_start(chunk, 0) < end; chunk++)
        if (RELAXED_LOAD(record_of(chunk)->file.end))
            return true;
    return false;
}

void set_aside_make_anonymous(uintptr_t start, size_t size, bool keep_contents, bool only_filed) {
    if (start - heap.base >= heap.span || size > heap.span || !set_aside_has_file(start, start + size))
        return;
    for (uintptr_t at = start, end; at < start + size; at = end) {
        end = min_size(round_down(at, UNIT_BYTES) + UNIT_BYTES, start + size);
        const struct aside *aside = set_aside_of(chunk_number(at));
        struct extent file = aside->file;
        uint64_t units = !file.end ? 0 : only_filed ? RELAXED_LOAD(aside->filed) : extent_units(file);
        // A new mapping would lose what the program has done to this one.
        if (!(units & bit(unit_number(at) % CHUNK_UNITS)) || !unit_at(at)->labels ||
            (RELAXED_LOAD(block_of_unit(unit_at(at))->altered) & ~ALTERED_BY_MOVE))
            continue;
        __atomic_fetch_or(&record_of(chunk_number(at))->remapped, bit(unit_number(at) % CHUNK_UNITS), __ATOMIC_SEQ_CST);
        void *copy = keep_contents ? memory_map(end - at) : NULL;
        if (copy && !scratch_move((uintptr_t)memcpy(copy, (const void *)at, end - at), at, end - at))
            memory_unmap((uintptr_t)copy, end - at);
        if (!keep_contents)
            memory_renew(at, end - at);
    }
}
