// Setting pages aside on disk. They are written while the program runs, and the file is mapped at a staging address. In
// a later pause, if the pages are still lost and still hold what was written, that mapping is moved over them.
#include "base/meta.h"
#include "collector/probation/internal.h"
#include "collector/stats.h"
#include "platform/memory.h"
#include "platform/os.h"
#include "platform/scratch.h"
#include "platform/worker.h"

#include <string.h>

enum { WORKER_STACK_BYTES = 64 << 10 };

struct item {
    size_t chunk;
    struct extent extent;
    struct page_set lost;
    // From the writer. `staging` is stored last, and stays 0 if it failed.
    uint64_t checksum;
    uintptr_t staging;
};

// While a worker runs it alone writes to the items and to `failure`.
static struct {
    struct item items[BATCH_CHUNKS];
    size_t count, committed;
    const char *directory;
    const char *failure;
    struct worker worker;
    bool in_worker;
    char *buffer, *stack;
} batch;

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
    set_aside_record(chunk, lost, (struct extent){0});
    term_begin(chunk, (size_t)term->gain * PAGE_BYTES);
}

void batch_add(size_t chunk) {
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
    batch.items[batch.count++] = (struct item){chunk, choose_extent(chunk, &census.lost), census.lost, 0, 0};
    term->in_batch = true;
}

bool batch_is_empty(void) {
    return batch.count == 0;
}

static bool is_zero(const char *bytes, size_t size) {
    for (const uint64_t *word = (const uint64_t *)bytes; word < (const uint64_t *)(bytes + size); word++)
        if (*word)
            return false;
    return true;
}

// The checksum is of the copy that is written, so a change that the program makes and undoes meanwhile is caught too.
static const char *write_item(struct scratch *file, struct item *item, size_t offset) {
    for (size_t page = item->extent.first, end; page < item->extent.end; page = end + 1) {
        for (end = page; end < item->extent.end && page_set_has(&item->lost, end);)
            end++;
        uintptr_t start = chunk_page_start(item->chunk, page);
        size_t size = (end - page) * PAGE_BYTES;
        if (size && !scratch_read_memory(batch.buffer, start, size))
            return "the heap cannot be read";
        for (size_t at = 0; at < size; at += PAGE_BYTES)
            item->checksum += page_checksum(batch.buffer + at, start + at);
        const char *failure =
            is_zero(batch.buffer, size)
                ? NULL
                : scratch_write(file, batch.buffer, size, offset + (page - item->extent.first) * PAGE_BYTES);
        if (failure)
            return failure;
    }
    return NULL;
}

// Takes here the faults that copying the live pages would otherwise take in the pause.
static void fault_in_live_pages(const struct item *item, uintptr_t staging) {
    for (size_t page = item->extent.first; page < item->extent.end; page++)
        if (!page_set_has(&item->lost, page) &&
            (RELAXED_LOAD(pages_chunk(item->chunk)->used) & bit(page / PAGES_PER_UNIT)))
            memory_populate(staging + (page - item->extent.first) * PAGE_BYTES, PAGE_BYTES);
}

// Neighbouring chunks that are wholly lost share a file, so that the kernel merges their mappings. Any other may be
// written again, and has its own so that its room on the disk is then free.
static size_t sharing_a_file(const struct item *first) {
    size_t count = 0;
    while (first + count < batch.items + batch.count && first[count].chunk == first->chunk + count &&
           page_set_count(&first[count].lost) == CHUNK_PAGES && (count + 1) * CHUNK_BYTES <= scratch_size_limit())
        count++;
    return max_size(count, 1);
}

static const char *write_file(struct item *items, size_t count) {
    struct scratch file;
    size_t each = extent_bytes(items->extent);
    const char *failure = scratch_create(&file, batch.directory, count * each);
    if (failure)
        return failure;
    for (size_t i = 0; i < count && !failure; i++)
        failure = write_item(&file, &items[i], i * each);
    uintptr_t staging = 0;
    failure = failure ? failure : scratch_map(&file, count * each, &staging);
    for (size_t i = 0; i < count && !failure; i++) {
        __atomic_store_n(&items[i].staging, staging + i * each, __ATOMIC_RELEASE);
        fault_in_live_pages(&items[i], staging + i * each);
    }
    scratch_close(&file);
    return failure;
}

static void write_files(void) {
    for (size_t i = 0, count; i < batch.count && !batch.failure; i += count) {
        if (batch.in_worker && worker_is_orphaned(&batch.worker))
            return;
        count = sharing_a_file(&batch.items[i]);
        batch.failure = write_file(&batch.items[i], count);
    }
}

void batch_write(const char *directory, bool in_worker) {
    batch.directory = directory;
    if (!batch.buffer)
        batch.buffer = meta_allocate(CHUNK_BYTES);
    if (in_worker && !batch.stack)
        batch.stack = meta_allocate(WORKER_STACK_BYTES);
    batch.failure = batch.buffer ? NULL : "no memory is left for the collector";
    uint64_t signals = os_block_signals();
    batch.in_worker = in_worker && batch.stack;
    if (!batch.in_worker || !worker_start(&batch.worker, write_files, batch.stack, WORKER_STACK_BYTES)) {
        batch.in_worker = false;
        write_files();
    }
    os_restore_signals(signals);
}

bool batch_is_written(void) {
    if (!worker_has_ended(&batch.worker))
        return false;
    if (batch.failure)
        place_give_up(batch.failure);
    batch.failure = NULL;
    return true;
}

static bool is_as_written(const struct item *item) {
    struct census census;
    choose_count(item->chunk, &census);
    struct extent now = choose_extent(item->chunk, &item->lost);
    if (term_of(item->chunk)->must_stay || now.first < item->extent.first || now.end > item->extent.end)
        return false;
    uint64_t checksum = 0;
    for (size_t page = item->extent.first; page < item->extent.end; page++) {
        if (!page_set_has(&item->lost, page))
            continue;
        if (!page_set_has(&census.lost, page))
            return false;
        uintptr_t start = chunk_page_start(item->chunk, page);
        checksum += page_checksum((const void *)start, start);
    }
    return checksum == item->checksum;
}

// The heap is locked. What was on disk already may have been read by us, so touches can no longer be told.
static void drop(const struct item *item) {
    if (item->staging)
        memory_unmap(item->staging, extent_bytes(item->extent));
    if (aside_is_on_disk(set_aside_of(item->chunk)))
        set_aside_withdraw(item->chunk, ~(uint64_t)0);
}

static const struct item *take_next(void) {
    const struct item *item = &batch.items[batch.committed++];
    term_of(item->chunk)->in_batch = false;
    if (batch.committed == batch.count)
        batch.committed = batch.count = 0;
    return item;
}

void batch_commit_one(void) {
    const struct item *item = take_next();
    struct term *term = term_of(item->chunk);
    // Pages that were set aside in memory until now may have been changed since the batch began.
    bool untouched = aside_is_on_disk(set_aside_of(item->chunk)) || touches_check(item->chunk);
    if (!item->staging || !untouched || !is_as_written(item)) {
        drop(item);
        if (item->staging && untouched)
            term_set_back(term);
        return;
    }
    size_t before = aside_totals.on_disk;
    if (!extent_replace(item->chunk, item->extent, &item->lost, item->staging)) {
        place_give_up("no more mappings can be made");
        return;
    }
    set_aside_record(item->chunk, &item->lost, item->extent);
    size_t gain = aside_totals.on_disk - min_size(before, aside_totals.on_disk);
    stats.reclaimed[heap.tracks_writes ? COLLECTION_TRAIN : COLLECTION_FULL] += gain;
    term_begin(item->chunk, gain);
}

void batch_abandon(bool inherited) {
    if (inherited)
        batch.worker = (struct worker){0};
    worker_end(&batch.worker);
    if (!inherited)
        heap_lock_all();
    while (!batch_is_empty())
        drop(take_next());
    if (!inherited)
        heap_unlock_all();
}
