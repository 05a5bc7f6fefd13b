// The records of what is set aside, and the way back from each medium to ordinary memory.
#include "base/assert.h"
#include "collector/probation/internal.h"
#include "collector/trains/barrier.h"
#include "heap/huge_pages.h"
#include "platform/memory/maps.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"

#include <string.h>

// A cohort takes new pages for this share of its probation, which is then the most that any page's is drawn out.
enum { OPEN_DIVISOR = 4 };
#define COPY_BYTES (256 * KB)

bool cohort_is_serving(const struct record *record, enum medium medium) {
    if (medium == ON_DISK && !record->files)
        return false;
    struct page_set serving = record->cohorts[medium].pages;
    page_set_remove(&serving, &record->served);
    return !page_set_is_empty(&serving);
}

bool cohort_is_open(const struct record *record, enum medium medium) {
    return record->for_good || !cohort_is_serving(record, medium) ||
           probation_clock() - record->cohorts[medium].first_at <= probation.limits[medium] / OPEN_DIVISOR;
}

void cohort_restart(struct cohort *cohort) {
    cohort->last_at = probation_clock();
    cohort->turn = ++probation.turns;
}

void cohort_add(size_t chunk, enum medium medium, const struct page_set *pages) {
    struct record *record = record_of(chunk);
    struct cohort *cohort = &record->cohorts[medium];
    if (page_set_is_empty(pages))
        return;
    ASSERT(page_set_bytes(pages) <= page_set_bytes(&pages_chunk(chunk)->aside));
    if (!cohort_is_serving(record, medium))
        cohort->first_at = probation_clock();
    cohort_restart(cohort);
    page_set_join(&cohort->pages, pages);
    probation.set_aside[medium] += page_set_bytes(pages);
    if (medium == ON_DISK)
        set_aside_count_on_disk((ptrdiff_t)page_set_bytes(pages));
    else
        record->checksum += pages_checksum(chunk, pages);
}

static void leave_files(struct record *record, const struct page_set *pages) {
    set_aside_count_on_disk(-(ptrdiff_t)page_set_bytes(pages));
    EACH_RUN(run, pages) {
        for (size_t page = run.first; page < run.end; page++)
            files_refer(record->files[page], -1);
    }
    // A child of ours may still map these pages of the file, so they must never be written again.
    record->may_append = false;
    if (page_set_is_empty(&record->cohorts[ON_DISK].pages)) {
        meta_free(record->files, CHUNK_PAGES * sizeof *record->files);
        record->files = NULL;
    }
}

void cohort_remove(size_t chunk, enum medium medium, const struct page_set *pages) {
    struct record *record = record_of(chunk);
    struct cohort *cohort = &record->cohorts[medium];
    const struct page_set leaving = page_set_common(pages, &cohort->pages);
    if (page_set_is_empty(&leaving))
        return;
    page_set_remove(&cohort->pages, &leaving);
    page_set_remove(&record->served, &leaving);
    page_set_remove(&record->wanted, &leaving);
    page_set_remove(&record->locked, &leaving);
    probation.set_aside[medium] -= page_set_bytes(&leaving);
    if (medium == ON_DISK)
        leave_files(record, &leaving);
    else // Once the program is known to hide pointers, the checksum has nothing more to tell.
        record->checksum = page_set_is_empty(&cohort->pages) || RELAXED_LOAD(probation.hides_pointers)
                               ? 0
                               : record->checksum - pages_checksum(chunk, &leaving);
}

// The new mapping is made in place and then filled, as one that was moved in would never merge with its neighbours.
static bool renew(uintptr_t start, size_t size, bool keep_contents) {
    static char *copy;
    if (keep_contents && ((!copy && !(copy = meta_allocate(COPY_BYTES))) || !scratch_read_memory(copy, start, size)))
        return false;
    // Before Linux 6.12, a mapping that fails may leave a hole.
    if (!memory_renew(start, size) && memory_map_at(start, size) != MAP_DONE)
        return false;
    huge_pages_advise_again(start, size);
    if (keep_contents)
        memcpy((void *)start, copy, size);
    if (heap.tracks_writes)
        barrier_remapped(start, start + size);
    return true;
}

// Returns the pages that are anonymous again.
static struct page_set unmap_files(size_t chunk, const struct page_set *pages, bool keep_contents) {
    struct page_set renewed = {0};
    const size_t most = keep_contents ? COPY_BYTES / PAGE_BYTES : CHUNK_PAGES;
    EACH_RUN(run, pages) {
        run.end = min_size(run.end, run.first + most);
        if (renew(chunk_page(chunk, run.first), run_bytes(run), keep_contents))
            page_set_add_run(&renewed, run);
        mappings_note(-2);
    }
    return renewed;
}

bool cohorts_bring_back(size_t chunk, const struct page_set *pages, bool keep_contents) {
    struct record *record = record_of(chunk);
    const size_t bytes = page_set_bytes(pages);
    if (!bytes || !set_aside_restore_labels(chunk, pages))
        return !bytes;
    struct page_set back = *pages;
    const struct page_set on_disk = page_set_common(pages, &record->cohorts[ON_DISK].pages);
    const struct page_set renewed = unmap_files(chunk, &on_disk, keep_contents);
    page_set_remove(&back, &on_disk);
    page_set_join(&back, &renewed);
    page_set_remove(&record->queued, &back);
    cohort_remove(chunk, IN_MEMORY, &back);
    cohort_remove(chunk, ON_DISK, &back);
    set_aside_remove(chunk, &back);
    // The heap takes the blocks that this has released to be resident, and they may never have been touched.
    if (!keep_contents)
        pages_purge_chunk(chunk);
    return page_set_bytes(&back) == bytes;
}

// Rule 1, as the kernel sees it. The heap's verifier checks that no live object lies on a page that is set aside.
static struct {
    size_t recorded, stray; // bytes
} mapped;

static bool check_mapping(const struct mapping *mapping) {
    bool is_file = mapping->backing == BACKING_PRIVATE_FILE && mapping->begin - heap.base < heap.span;
    for (size_t chunk = chunk_number(mapping->begin); is_file && chunk_address(chunk) < mapping->end; chunk++) {
        struct page_set pages = chunk_pages_in(chunk, mapping->begin, mapping->end);
        mapped.recorded += page_set_bytes(&pages);
        if (chunk < probation.chunks)
            page_set_remove(&pages, &record_of(chunk)->cohorts[ON_DISK].pages);
        mapped.stray += page_set_bytes(&pages);
    }
    return true;
}

const char *probation_verify(void) {
    if (!probation.chunks)
        return NULL;
    mapped.recorded = mapped.stray = 0;
    if (maps_each(check_mapping) && (mapped.stray || mapped.recorded != probation.set_aside[ON_DISK]))
        return "files lie over the pages that are set aside on disk, and no others";
    size_t totals[MEDIA] = {0};
    for (size_t chunk = 0; chunk < probation.chunks; chunk++) {
        const struct record *record = record_of(chunk);
        struct page_set all = record->queued;
        size_t bytes = page_set_bytes(&all);
        for (enum medium medium = 0; medium < MEDIA; medium++) {
            page_set_join(&all, &record->cohorts[medium].pages);
            bytes += page_set_bytes(&record->cohorts[medium].pages);
            totals[medium] += page_set_bytes(&record->cohorts[medium].pages);
        }
        if (memcmp(&all, &pages_chunk(chunk)->aside, sizeof all) != 0 || bytes != page_set_bytes(&all))
            return "each page that is set aside is in one cohort, or queued";
        if (!record->files != page_set_is_empty(&record->cohorts[ON_DISK].pages))
            return "a chunk lists its files while it has pages on disk";
    }
    bool exact = totals[IN_MEMORY] == probation.set_aside[IN_MEMORY] && totals[ON_DISK] == probation.set_aside[ON_DISK];
    return exact && totals[ON_DISK] == heap.on_disk ? NULL : "probation's totals are those of its cohorts";
}
