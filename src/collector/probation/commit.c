// Putting a file in place of the pages that were written to it, if they still hold what it does.
#include "base/assert.h"
#include "collector/probation/internal.h"
#include "collector/stats.h"
#include "collector/trains/barrier.h"
#include "heap/huge_pages.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"

#include <string.h>

static bool is_still_fit(const struct item *item) {
    const struct record *record = record_of(item->chunk);
    if (item->failure || probation.no_disk || memcmp(&record->queued, &item->pages, sizeof item->pages) != 0 ||
        (units_in_hand(item->chunk) & page_set_units(&item->pages)))
        return false;
    struct lost_pages lost = set_aside_find(item->chunk, choose_biggest());
    page_set_remove(&lost.pages, &lost.altered);
    const struct page_set fit = page_set_common(&lost.pages, &item->pages);
    if (page_set_bytes(&fit) != page_set_bytes(&item->pages))
        return false;
    EACH_RUN(run, &item->pages) {
        if (scratch_is_locked(chunk_page(item->chunk, run.first), run_bytes(run)))
            return false;
    }
    return true;
}

// The kernel may fail after it has unmapped the pages. The staging mapping then has the only copy.
static bool move(uintptr_t from, uintptr_t to, size_t size) {
    if (scratch_move(from, to, size))
        return true;
    if (memory_map_at(to, size) == MAP_DONE)
        scratch_read_memory((void *)to, from, size);
    return false;
}

// A pause does not stop io_uring, which may fill a buffer between our last look at it and the move. So the old pages
// are held across the move, and whatever they have gained since `before` was copied from them is written to the new.
static bool move_beside_rings(uintptr_t from, uintptr_t to, size_t size, const char *before, char *after) {
    struct page_hold hold;
    if (!scratch_hold(&hold, to, size))
        return false;
    bool moved = move(from, to, size);
    bool changed = scratch_let_go(&hold, after, size) && memcmp(before, after, size) != 0;
    for (size_t at = 0; moved && changed && at < size; at++)
        if (after[at] != before[at])
            ((char *)to)[at] = after[at];
    return moved;
}

// A chunk's worth, and room for the pages of one hold.
static char *copy_chunk(const struct item *item, uint64_t *checksum) {
    static char *copy;
    if (!copy && !(copy = meta_allocate(CHUNK_BYTES + MOST_HELD_BYTES)))
        return NULL;
    EACH_RUN(run, &item->pages) {
        for (size_t page = run.first; page < run.end; page++) {
            uintptr_t start = chunk_page(item->chunk, page);
            *checksum += page_checksum(memcpy(copy + page * PAGE_BYTES, (const void *)start, PAGE_BYTES), start);
        }
    }
    return copy;
}

// Returns the pages that are now the file's.
static struct page_set replace(const struct item *item) {
    struct page_set on_disk = {0};
    uint64_t checksum = 0;
    char *copy = NULL;
    if (!probation.rings.may_be_busy)
        checksum = pages_checksum(item->chunk, &item->pages);
    else if (!(copy = copy_chunk(item, &checksum)))
        return on_disk;
    if (checksum != item->checksum) {
        touches_note_change(item->chunk, item->checksum, checksum);
        return on_disk;
    }
    ASSERT(set_aside_has_no_live_slot(item->chunk));
    // Advice to use huge pages would have the kernel read a whole chunk of the file for one touch.
    huge_pages_refuse(item->chunk);
    EACH_RUN(run, &item->pages) {
        run.end = copy ? min_size(run.end, run.first + MOST_HELD_BYTES / PAGE_BYTES) : run.end;
        size_t at = run.first * PAGE_BYTES, size = run_bytes(run);
        uintptr_t from = item->staging + at, to = chunk_page(item->chunk, run.first);
        bool moved = copy ? move_beside_rings(from, to, size, copy + at, copy + CHUNK_BYTES) : move(from, to, size);
        if (heap.tracks_writes)
            barrier_remapped(to, to + size);
        if (!moved) {
            writer_note_failure(copy ? "pages that io_uring may fill cannot be replaced"
                                     : "no more mappings can be made");
            break;
        }
        page_set_add_run(&on_disk, run);
    }
    return on_disk;
}

static void record_on_disk(const struct item *item, const struct page_set *on_disk) {
    struct record *record = record_of(item->chunk);
    EACH_RUN(run, on_disk) {
        for (size_t page = run.first; page < run.end; page++)
            record->files[page] = item->file;
        files_refer(item->file, (int)(run.end - run.first));
        mappings_note(2);
    }
    page_set_remove(&record->queued, on_disk);
    cohort_add(item->chunk, ON_DISK, on_disk);
    record->is_dumped = false;
    pages_chunk(item->chunk)->has_closed |= RELAXED_LOAD(probation.hides_pointers);
    stats.reclaimed[heap.tracks_writes ? COLLECTION_TRAIN : COLLECTION_FULL] += page_set_bytes(on_disk);
    set_aside_drop_labels(item->chunk, units_in_hand(item->chunk), RELAXED_LOAD(probation.hides_pointers));
}

static void finish(const struct item *item, const struct page_set *on_disk) {
    struct page_set unused = item->pages;
    page_set_remove(&unused, on_disk);
    for (struct run run = {0}; item->staging && page_set_next_run(&unused, &run);)
        memory_unmap(item->staging + run.first * PAGE_BYTES, run_bytes(run));
    files_refer(item->file, -1);
    mappings_reserve(&item->pages, -1);
    record_of(item->chunk)->may_append &= page_set_is_empty(&unused);
    record_of(item->chunk)->serial = item->serial;
    record_of(item->chunk)->is_queued = false;
    commit_leave_in_memory(item->chunk);
}

void commit_leave_in_memory(size_t chunk) {
    struct record *record = record_of(chunk);
    if (page_set_is_empty(&record->queued))
        return;
    cohort_add(chunk, IN_MEMORY, &record->queued);
    record->queued = (struct page_set){0};
    pages_chunk(chunk)->has_lost = pages_chunk(chunk)->has_closed = true;
}

bool commit_one(void) {
    const struct item *item = writer_take_finished();
    if (!item)
        return false;
    struct record *record = record_of(item->chunk);
    struct page_set on_disk = {0};
    if (is_still_fit(item) && (record->files || (record->files = meta_allocate(CHUNK_PAGES * sizeof *record->files))))
        on_disk = replace(item);
    if (!page_set_is_empty(&on_disk)) {
        record_on_disk(item, &on_disk);
    } else if (page_set_is_empty(&record->cohorts[ON_DISK].pages)) {
        meta_free(record->files, CHUNK_PAGES * sizeof *record->files);
        record->files = NULL;
    }
    finish(item, &on_disk);
    return true;
}
