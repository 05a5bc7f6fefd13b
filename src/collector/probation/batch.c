// Setting pages aside on disk. They are written while the program runs, and the file is mapped at a staging address. In
// a later pause, if the pages are still lost and still hold what was written, that mapping is moved over them.
//
// The whole extent is written, so a file also has the live pages between lost ones. Those stay in memory, as private
// copies. Most of them are lost in their turn without another change, and can then be dropped with no more writing.
#include "base/meta.h"
#include "collector/probation/internal.h"
#include "collector/stats.h"
#include "platform/helpers/worker.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"
#include "platform/os.h"

#include <string.h>

enum { WORKER_STACK_BYTES = 64 << 10 };
// A run of live units that is in a file needs a mapping of its own if it is freed, and splits the file's. A process may
// have 65,530 mappings by default, so beyond this many runs, units with no lost page are left out of the files.
enum { MOST_LIVE_RUNS = 4096 };

struct item {
    size_t chunk;
    struct extent extent;
    struct page_set lost;
    uint64_t units; // that are written
    uint8_t live_runs;
    // From the writer. The mapping is of use only once it is `written`.
    uint64_t *checksums; // of each page
    uintptr_t staging;
    bool written;
};

// While its worker runs, that alone writes to a batch's items and to `failure`.
struct batch {
    struct worker worker; // first, so that the worker finds its batch
    struct item items[BATCH_CHUNKS];
    size_t count, committed;
    const char *directory;
    const char *failure;
    enum { BATCH_FILLING, BATCH_WRITING, BATCH_WRITTEN } phase;
    bool in_worker;
    char *buffer, *stack;
};

static struct batch batches[MOST_BATCHES];

static size_t extent_bytes(struct extent extent) {
    return (size_t)(extent.end - extent.first) * PAGE_BYTES;
}

static void keep_in_memory(size_t chunk, const struct page_set *lost) {
    struct term *term = term_of(chunk);
    memset(term->checksums, 0, sizeof term->checksums);
    for (size_t page = 0; page < CHUNK_PAGES; page++) {
        uintptr_t start = chunk_page_start(chunk, page);
        if (page_set_has(lost, page))
            term->checksums[page / PAGES_PER_UNIT] += page_checksum((const void *)start, start);
    }
    set_aside_record(chunk, lost);
    term_begin(chunk, (size_t)term->gain * PAGE_BYTES);
}

void batch_add(struct batch *batch, size_t chunk) {
    struct term *term = term_of(chunk);
    struct census census;
    if (!touches_check(chunk))
        return;
    choose_count(chunk, &census);
    if (!term->gain)
        return;
    if (term->must_stay || probation.no_disk) {
        keep_in_memory(chunk, &census.lost);
        return;
    }
    struct item item = {.chunk = chunk, .extent = choose_extent(chunk, &census.lost), .lost = census.lost};
    for (unsigned unit = 0; unit < CHUNK_UNITS; unit++)
        item.units |= census.lost.of_unit[unit] ? bit(unit) : 0;
    if (probation.live_runs < MOST_LIVE_RUNS) {
        uint64_t live = extent_units(item.extent) & pages_chunk(chunk)->used & ~item.units;
        item.live_runs = (uint8_t)count_bits(live & ~(live << 1));
        item.units |= live;
    }
    if (!(item.checksums = meta_allocate(CHUNK_PAGES * sizeof *item.checksums)))
        return;
    // One object allocated on these pages while they are being written would waste the whole file.
    set_aside_close(chunk, &item.lost);
    batch->items[batch->count++] = item;
    batch->phase = BATCH_FILLING;
    term->in_batch = true;
}

bool batch_is_empty(const struct batch *batch) {
    return batch->count == 0;
}

static bool is_zero(const char *bytes, size_t size) {
    for (const uint64_t *word = (const uint64_t *)bytes; word < (const uint64_t *)(bytes + size); word++)
        if (*word)
            return false;
    return true;
}

// The checksum is of the copy that is written, so a change that the program makes and undoes meanwhile is caught too.
static const char *write_item(char *buffer, struct scratch *file, struct item *item, size_t offset) {
    for (uint64_t units = item->units, run; units; units &= ~run) {
        run = lowest_run(units);
        size_t first = max_size(lowest_bit(run) * (size_t)PAGES_PER_UNIT, item->extent.first);
        size_t end = min_size((highest_bit(run) + 1) * (size_t)PAGES_PER_UNIT, item->extent.end);
        size_t size = (end - first) * PAGE_BYTES;
        if (!scratch_read_memory(buffer, chunk_page_start(item->chunk, first), size))
            return "the heap cannot be read";
        for (size_t page = first; page < end; page++)
            item->checksums[page] =
                page_checksum(buffer + (page - first) * PAGE_BYTES, chunk_page_start(item->chunk, page));
        size_t place = offset + (first - item->extent.first) * PAGE_BYTES;
        const char *failure = is_zero(buffer, size) ? NULL : scratch_write(file, buffer, size, place);
        if (failure)
            return failure;
    }
    return NULL;
}

// Takes here the faults that copying the live pages would otherwise take in the pause. While the file is empty they
// cost no reading.
static void fault_in_live_pages(const struct item *item) {
    uint64_t used = RELAXED_LOAD(pages_chunk(item->chunk)->used);
    for (size_t page = item->extent.first, end; page < item->extent.end; page = end + 1) {
        for (end = page;
             end < item->extent.end && !page_set_has(&item->lost, end) && (used & bit(end / PAGES_PER_UNIT));)
            end++;
        if (end > page)
            memory_populate(item->staging + (page - item->extent.first) * PAGE_BYTES, (end - page) * PAGE_BYTES);
    }
}

// Neighbouring chunks that are wholly lost share a file, so that the kernel merges their mappings. Any other may be
// written again, and has its own so that its room on the disk is then free.
static size_t sharing_a_file(const struct batch *batch, const struct item *first) {
    size_t count = 0;
    while (first + count < batch->items + batch->count && first[count].chunk == first->chunk + count &&
           page_set_count(&first[count].lost) == CHUNK_PAGES && (count + 1) * CHUNK_BYTES <= scratch_size_limit())
        count++;
    return max_size(count, 1);
}

static const char *write_file(const struct batch *batch, struct item *items, size_t count) {
    struct scratch file;
    size_t each = extent_bytes(items->extent);
    const char *failure = scratch_create(&file, batch->directory, count * each);
    if (failure)
        return failure;
    uintptr_t staging = 0;
    failure = scratch_map(&file, count * each, &staging);
    for (size_t i = 0; i < count && !failure; i++)
        __atomic_store_n(&items[i].staging, staging + i * each, __ATOMIC_RELEASE);
    for (size_t i = 0; i < count && !failure; i++) {
        fault_in_live_pages(&items[i]);
        failure = write_item(batch->buffer, &file, &items[i], i * each);
    }
    const char *late_failure = scratch_close(&file);
    failure = failure ? failure : late_failure;
    for (size_t i = 0; i < count && !failure; i++)
        __atomic_store_n(&items[i].written, true, __ATOMIC_RELEASE);
    return failure;
}

static void write_files(struct batch *batch) {
    // What is on disk already would otherwise be read back a page at a time.
    for (const struct item *item = batch->items; item < batch->items + batch->count; item++)
        if (aside_is_on_disk(set_aside_of(item->chunk)))
            scratch_prefetch(chunk_page_start(item->chunk, item->extent.first), extent_bytes(item->extent));
    for (size_t i = 0, count; i < batch->count && !batch->failure; i += count) {
        if (batch->in_worker && worker_is_unwanted(&batch->worker))
            return;
        count = sharing_a_file(batch, &batch->items[i]);
        batch->failure = write_file(batch, &batch->items[i], count);
    }
}

// A disk takes one huge page several times as fast as 512 small ones.
static char *make_buffer(void) {
    uintptr_t buffer = round_up((uintptr_t)meta_allocate(2 * (size_t)CHUNK_BYTES), CHUNK_BYTES);
    if (buffer && heap.settings.huge_pages)
        memory_prefer_huge_pages(buffer, CHUNK_BYTES);
    return (char *)buffer;
}

static void begin_writing(struct batch *batch, const char *directory, bool in_worker) {
    batch->directory = directory;
    batch->phase = BATCH_WRITING;
    batch->in_worker = in_worker;
    if (!batch->buffer)
        batch->buffer = make_buffer();
    batch->failure = batch->buffer ? NULL : "no memory is left for the collector";
}

static void work(struct worker *worker) {
    write_files((struct batch *)worker);
    retire_finish();
}

bool batch_start_worker(struct batch *batch, const char *directory) {
    begin_writing(batch, directory, true);
    if (!batch->stack)
        batch->stack = meta_allocate(WORKER_STACK_BYTES);
    uint64_t signals = os_block_signals();
    bool started = batch->stack && worker_start(&batch->worker, work, batch->stack, WORKER_STACK_BYTES);
    os_restore_signals(signals);
    return started;
}

void batch_write(struct batch *batch, const char *directory) {
    begin_writing(batch, directory, false);
    uint64_t signals = os_block_signals();
    write_files(batch);
    os_restore_signals(signals);
}

struct batch *batch_find_written(void) {
    for (struct batch *batch = batches; batch < batches + MOST_BATCHES; batch++) {
        if (batch_is_empty(batch) || batch->phase == BATCH_FILLING || !worker_has_ended(&batch->worker))
            continue;
        if (batch->phase == BATCH_WRITING)
            place_note_outcome(batch->directory, batch->failure);
        batch->phase = BATCH_WRITTEN;
        return batch;
    }
    return NULL;
}

struct batch *batch_find_empty(void) {
    for (struct batch *batch = batches; batch < batches + MOST_BATCHES; batch++)
        if (batch_is_empty(batch))
            return batch;
    return NULL;
}

size_t batches_under_way(void) {
    size_t count = 0;
    for (const struct batch *batch = batches; batch < batches + MOST_BATCHES; batch++)
        count += !batch_is_empty(batch);
    return count;
}

static bool is_as_written(const struct item *item) {
    struct census census;
    choose_count(item->chunk, &census);
    struct extent now = choose_extent(item->chunk, &item->lost);
    if (term_of(item->chunk)->must_stay || now.first < item->extent.first || now.end > item->extent.end)
        return false;
    for (size_t page = item->extent.first; page < item->extent.end; page++) {
        if (!page_set_has(&item->lost, page))
            continue;
        if (!page_set_has(&census.lost, page))
            return false;
        uintptr_t start = chunk_page_start(item->chunk, page);
        if (page_checksum((const void *)start, start) != item->checksums[page])
            return false;
    }
    return true;
}

// The heap is locked. What was on disk already may have been read by us, so touches can no longer be told.
static void abandon(const struct item *item) {
    meta_free(item->checksums, CHUNK_PAGES * sizeof *item->checksums);
    if (item->staging)
        memory_unmap(item->staging, extent_bytes(item->extent));
    if (aside_is_on_disk(set_aside_of(item->chunk)))
        set_aside_withdraw(item->chunk, ~(uint64_t)0);
}

static const struct item *take_next(struct batch *batch) {
    const struct item *item = &batch->items[batch->committed++];
    term_of(item->chunk)->in_batch = false;
    if (batch->committed == batch->count)
        batch->committed = batch->count = 0;
    return item;
}

static void record_on_disk(size_t chunk, const struct page_set *pages, size_t total_before) {
    set_aside_record(chunk, pages);
    if (page_set_count(pages) * PAGE_BYTES == extent_bytes(set_aside_of(chunk)->file))
        term_forget_file(term_of(chunk));
    size_t gain = aside_totals.on_disk - min_size(total_before, aside_totals.on_disk);
    stats.reclaimed[heap.tracks_writes ? COLLECTION_TRAIN : COLLECTION_FULL] += gain;
    term_begin(chunk, gain);
}

void batch_commit_one(struct batch *batch) {
    const struct item *item = take_next(batch);
    struct term *term = term_of(item->chunk);
    // Pages that were set aside in memory until now may have been changed since the batch began.
    bool untouched = aside_is_on_disk(set_aside_of(item->chunk)) || touches_check(item->chunk);
    bool written = __atomic_load_n(&item->written, __ATOMIC_ACQUIRE);
    if (!written || !untouched || !is_as_written(item)) {
        abandon(item);
        if (written && untouched)
            term_set_back(term);
        return;
    }
    size_t before = aside_totals.on_disk;
    term_forget_file(term);
    term->in_file = item->checksums;
    probation.live_runs += term->live_runs = item->live_runs;
    if (!extent_replace(item->chunk, item->extent, &item->lost, item->staging)) {
        term_forget_file(term);
        place_note_outcome(batch->directory, "no more mappings can be made");
        return;
    }
    set_aside_file(item->chunk, item->extent, item->units);
    record_on_disk(item->chunk, &item->lost, before);
}

void batch_drop_unchanged(size_t chunk) {
    struct term *term = term_of(chunk);
    struct census census;
    if (!touches_check(chunk)) {
        term->droppable = 0;
        return;
    }
    set_aside_census(chunk, &census);
    const struct page_set droppable = choose_droppable(chunk, &census);
    struct page_set pages = set_aside_of(chunk)->pages;
    for (size_t page = 0, end; page < CHUNK_PAGES; page = end + 1) {
        for (end = page; end < CHUNK_PAGES && page_set_has(&droppable, end); end++) {
            uintptr_t start = chunk_page_start(chunk, end);
            if (page_checksum((const void *)start, start) != term->in_file[end]) {
                term->in_file[end] = 0;
                break;
            }
        }
        bool dropped = end > page && memory_purge(chunk_page_start(chunk, page), (end - page) * PAGE_BYTES);
        for (; page < end; page++) {
            if (dropped)
                pages.of_unit[page / PAGES_PER_UNIT] |= (uint8_t)bit(page % PAGES_PER_UNIT);
            else
                term->in_file[page] = 0;
        }
    }
    record_on_disk(chunk, &pages, aside_totals.on_disk);
}

void batches_abandon(bool inherited) {
    for (struct batch *batch = batches; batch < batches + MOST_BATCHES; batch++) {
        if (batch_is_empty(batch))
            continue;
        if (inherited)
            batch->worker = (struct worker){0};
        worker_end(&batch->worker);
        if (!inherited)
            heap_lock_all();
        while (!batch_is_empty(batch))
            abandon(take_next(batch));
        if (!inherited)
            heap_unlock_all();
    }
}
