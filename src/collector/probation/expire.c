// The end of probation. When it is full, the chunk that has been there longest becomes anonymous memory again, and the
// objects that lay untouched in it are reclaimed. A lost object that shares a page with a live one is never among them:
// a read of it could not have been seen.
#include "collector/probation/internal.h"
#include "collector/stats.h"
#include "collector/trains/barrier.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"

#include <string.h>

bool extent_replace(size_t chunk, struct extent extent, const struct page_set *pages, uintptr_t staging) {
    uintptr_t begin = chunk_page_start(chunk, extent.first);
    size_t size = (size_t)(extent.end - extent.first) * PAGE_BYTES;
    for (size_t page = extent.first, at = 0; page < extent.end; page++, at += PAGE_BYTES)
        if (!page_set_has(pages, page) && (pages_chunk(chunk)->used & bit(page / PAGES_PER_UNIT)))
            memcpy((char *)staging + at, (const char *)begin + at, PAGE_BYTES);
    retire_file(chunk);
    bool moved = scratch_move(staging, begin, size);
    // The kernel may fail after it has unmapped the extent. The staging mapping then has the only copy.
    enum map_result hole = moved ? MAP_OCCUPIED : memory_map_at(begin, size);
    if (hole == MAP_REFUSED && scratch_is_unmapped(begin))
        print_fatal("the kernel unmapped part of the heap, and has no memory to map it again");
    if (hole == MAP_DONE) {
        memcpy((void *)begin, (const void *)staging, size);
        set_aside_withdraw(chunk, ~(uint64_t)0);
        set_aside_unfile(chunk);
    }
    if (!moved)
        memory_unmap(staging, size);
    if (heap.tracks_writes)
        barrier_remapped(begin, begin + size);
    return moved;
}

static struct block *block_in(size_t chunk, unsigned unit) {
    return block_of_unit(&heap.blocks[chunk * CHUNK_UNITS + unit]);
}

static bool bring_back(size_t chunk, const struct page_set *empty) {
    struct extent file = set_aside_of(chunk)->file;
    if (!file.end)
        return true;
    size_t size = (size_t)(file.end - file.first) * PAGE_BYTES;
    struct census census;
    choose_count(chunk, &census);
    // A new mapping would lose what the program has done to this one.
    if ((census.altered & extent_units(file)) || scratch_is_forbidden(chunk_page_start(chunk, file.first), size))
        return false;
    // When nothing is to be kept no staging is needed, which matters where address space has run out.
    if (page_set_count(empty) == (size_t)(file.end - file.first)) {
        retire_file(chunk);
        if (!memory_renew(chunk_page_start(chunk, file.first), size))
            return false;
        if (heap.tracks_writes)
            barrier_remapped(chunk_page_start(chunk, file.first), chunk_page_start(chunk, file.end));
    } else {
        for (size_t page = file.first; page < file.end; page++)
            if (page_set_has(&set_aside_of(chunk)->pages, page) && !page_set_has(empty, page))
                scratch_prefetch(chunk_page_start(chunk, page), PAGE_BYTES);
        void *staging = memory_map(size);
        if (!staging || !extent_replace(chunk, file, empty, (uintptr_t)staging))
            return false;
    }
    set_aside_unfile(chunk);
    term_forget_file(term_of(chunk));
    return true;
}

// A block that runs on into other chunks goes whole or not at all, so its pages there must be untouched too.
static bool neighbours_agree(size_t chunk, const struct block *block, bool early) {
    size_t last = (unit_of(block) + block_units(block) - 1) / CHUNK_UNITS;
    for (size_t other = unit_of(block) / CHUNK_UNITS; other <= last; other++)
        if (other != chunk &&
            ((term_of(other)->for_good && !early) || term_of(other)->in_batch || !touches_check(other)))
            return false;
    return block_is_small(block) || set_aside_may_expire(block, 0);
}

static bool expire(size_t chunk, bool early) {
    set_aside_review_labels(chunk);
    if (!touches_check(chunk))
        return false;
    uint64_t units = pages_chunk(chunk)->aside;
    if (units && (!neighbours_agree(chunk, block_in(chunk, lowest_bit(units)), early) ||
                  !neighbours_agree(chunk, block_in(chunk, highest_bit(units)), early)))
        return false;
    bool on_disk = aside_is_on_disk(set_aside_of(chunk));
    struct page_set empty = set_aside_pages_that_expire(chunk);
    if (!probation_may_reuse() || !bring_back(chunk, &empty))
        return false;
    size_t bytes = set_aside_expire(chunk);
    probation.expired += bytes;
    if (on_disk)
        pages_purge_chunk(chunk);
    else
        stats.reclaimed[heap.tracks_writes ? COLLECTION_TRAIN : COLLECTION_FULL] += bytes;
    return true;
}

// The oldest chunk that is in memory, or that is anywhere; SIZE_MAX if there is none.
static size_t oldest(bool in_memory, bool early) {
    size_t found = SIZE_MAX;
    for (size_t chunk = 0; chunk < probation.chunks; chunk++) {
        bool on_disk = aside_is_on_disk(set_aside_of(chunk));
        const struct term *term = term_of(chunk);
        if (!(on_disk ? !in_memory : pages_chunk(chunk)->aside) || term->in_batch || (term->for_good && !early) ||
            term->reviewed == probation.round)
            continue;
        if (found == SIZE_MAX || term->for_good < term_of(found)->for_good ||
            (term->for_good == term_of(found)->for_good && term->began < term_of(found)->began))
            found = chunk;
    }
    return found;
}

size_t expire_next(enum urgency urgency) {
    if (!probation_may_reuse())
        return SIZE_MAX;
    if (urgency != EXPIRE_IF_FULL)
        return oldest(urgency == EXPIRE_IN_MEMORY, true);
    if (aside_totals.on_disk + aside_totals.in_memory > probation.limit)
        return oldest(false, false);
    return aside_totals.in_memory > probation_memory_limit() ? oldest(true, false) : SIZE_MAX;
}

size_t expire_backlog(void) {
    size_t excess = aside_totals.in_memory - min_size(probation_memory_limit(), aside_totals.in_memory);
    return excess && expire_next(EXPIRE_IF_FULL) != SIZE_MAX ? excess : 0;
}

void expire_chunk(size_t chunk, enum urgency urgency) {
    struct term *term = term_of(chunk);
    if (expire(chunk, urgency != EXPIRE_IF_FULL))
        term->for_good = false;
    else
        term->began = probation.clock;
    // What could not go would otherwise be set aside and brought back in turn, without end.
    term->reviewed = probation.round;
    choose_count(chunk, &(struct census){0});
}
