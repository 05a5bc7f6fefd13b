#include "roots/mappings.h"

#include "base/assert.h"
#include "base/bits.h"
#include "base/meta.h"
#include "platform/arch/cpu.h"
#include "platform/memory/memory.h"
#include "platform/memory/pagemap.h"
#include "platform/memory/shared_pages.h"
#include "platform/memory/userfault.h"
#include "platform/os.h"

#include <string.h>

// Big enough to hide the cost of a system call, and small enough to stay in the cache until it is scanned.
#define COPY_BYTES (64 * KB)
// A shared file can hold a pointer in a page that has gone to disk. Mappings up to these sizes are read whole; of a
// bigger one, which is a database and not a heap, only what is in memory.
#define WHOLE_IF_WRITABLE (256 * MB)
#define WHOLE_IF_READ_ONLY (4 * MB)
// The most that is read blind, when the kernel will not say which pages were touched.
#define BLIND_LIMIT (4 * GB)
// A pointer may lie across two pieces.
enum { OVERLAP = 16 };
// To learn that the mappings are many costs more than to list them abridged, so the answer serves this many pauses.
enum { PAUSES_PER_COUNT = 16 };

static const char unreadable[] = "the mappings cannot be read from /proc";
static const char no_memory[] = "no memory is left for the collector";

struct mapping_list {
    struct mapping *items;
    size_t count, capacity;
};

static struct {
    struct mapping_list mappings;
    struct mapping_list exposed; // with the access to put back
    struct mapping_list spare;   // room for the list while it is filled in
    bool lacks_written;          // the list is abridged, and has yet to be filled in
    const char *failure;         // to fill it in
    uint64_t long_listing_time;
    unsigned abridged_listings; // in a row
    uint32_t keys;
    bool needs_survey;  // put off until the first scan, as it is slow and some pauses scan nothing
    char *buffer;       // OVERLAP bytes from the end of the last piece, then room for a copy
    uintptr_t last_end; // of the last piece visited
} roots;

static bool append(struct mapping_list *list, const struct mapping *mapping) {
    if (list->count == list->capacity) {
        size_t capacity = max_size(2 * list->capacity, 128);
        struct mapping *items = meta_allocate(capacity * sizeof *items);
        if (!items)
            return false;
        if (list->count)
            memcpy(items, list->items, list->count * sizeof *items);
        meta_free(list->items, list->capacity * sizeof *items);
        list->items = items;
        list->capacity = capacity;
    }
    list->items[list->count++] = *mapping;
    return true;
}

static bool note_mapping(const struct mapping *mapping) {
    ASSERT(roots.mappings.count == 0 || roots_mapping(roots.mappings.count - 1)->begin <= mapping->begin);
    return append(&roots.mappings, mapping);
}

static void note_unwritten(uintptr_t begin, uintptr_t end) {
    struct mapping *mapping = (struct mapping *)roots_mapping_at(begin);
    if (mapping && mapping->begin == begin && mapping->end <= end && mapping->backing <= BACKING_PRIVATE_FILE)
        mapping->unwritten = true;
}

// Without page tables, every library's code would be read, and perhaps every reservation of addresses too.
static void find_unwritten(void) {
    roots.needs_survey = false;
    if (!maps_each_unwritten(note_unwritten))
        for (size_t i = 0; i < roots.mappings.count; i++)
            roots.mappings.items[i].unwritten = false;
}

static bool note_if_few(const struct mapping *mapping) {
    return roots.mappings.count < MANY_MAPPINGS && note_mapping(mapping);
}

// One descriptor at a time where that will do, for a program that has only one to spare.
static bool list_mappings(heap_test *is_heap) {
    roots.mappings.count = 0;
    bool recount = roots.abridged_listings % PAUSES_PER_COUNT == 0;
    bool listed = (recount || !is_heap) && maps_each(is_heap ? note_if_few : note_mapping);
    pagemap_open();
    if (listed || !is_heap)
        return listed;
    uint64_t began = os_now();
    roots.mappings.count = 0;
    listed = roots.lacks_written = pagemap_is_readable() && abridged_each(is_heap, recount, note_mapping);
    roots.abridged_listings = listed ? roots.abridged_listings + 1 : 0;
    if (!listed) {
        roots.mappings.count = 0;
        listed = maps_each(note_mapping);
    }
    roots.long_listing_time = os_now() - began;
    return listed;
}

const char *roots_complete(void) {
    if (!roots.lacks_written)
        return roots.failure;
    uint64_t began = os_now();
    struct mapping_list listed = roots.mappings;
    roots.mappings = (struct mapping_list){roots.spare.items, 0, roots.spare.capacity};
    roots.spare = listed;
    roots.lacks_written = false;
    roots.failure = abridged_fill_in(listed.items, listed.count, note_mapping) ? NULL : unreadable;
    roots.long_listing_time += os_now() - began;
    return roots.failure;
}

uint64_t roots_long_listing_time(void) {
    return roots.long_listing_time;
}

const char *roots_open(heap_test *is_heap) {
    roots.keys = cpu_open_protection_keys();
    roots.last_end = roots.long_listing_time = 0;
    roots.lacks_written = false;
    roots.failure = NULL;
    if (!roots.buffer)
        roots.buffer = meta_allocate(OVERLAP + COPY_BYTES);
    bool listed = list_mappings(is_heap);
    if (!listed)
        return unreadable;
    roots.needs_survey = !pagemap_is_readable();
    return roots.buffer ? NULL : no_memory;
}

void roots_close(void) {
    roots.lacks_written = false;
    while (roots.exposed.count) {
        const struct mapping *part = &roots.exposed.items[--roots.exposed.count];
        memory_protect(part->begin, part->end - part->begin, part->access);
    }
    pagemap_close();
    cpu_restore_protection_keys(roots.keys);
}

size_t roots_mapping_count(void) {
    return roots.mappings.count;
}

const struct mapping *roots_mapping(size_t index) {
    return &roots.mappings.items[index];
}

const struct mapping *roots_mapping_at(uintptr_t address) {
    roots_complete();
    for (size_t low = 0, high = roots.mappings.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (address < roots_mapping(middle)->begin)
            high = middle;
        else if (address >= roots_mapping(middle)->end)
            low = middle + 1;
        else
            return roots_mapping(middle);
    }
    return NULL;
}

const char *roots_expose(const struct mapping *mapping, uintptr_t begin, uintptr_t end) {
    if (mapping->access & ACCESS_READ)
        return NULL;
    if (!append(&roots.exposed, &(struct mapping){begin, end, .access = mapping->access}))
        return no_memory;
    return memory_protect(begin, end - begin, mapping->access | ACCESS_READ) ? NULL
                                                                             : "a protected page cannot be opened";
}

// Visits a piece, and first the seam with the one before if they touch.
static void visit_piece(const char *bytes, size_t size, uintptr_t address, root_visitor *visit, void *context) {
    if (address == roots.last_end) {
        _Alignas(OVERLAP) char seam[OVERLAP];
        memcpy(seam, roots.buffer + OVERLAP / 2, OVERLAP / 2);
        memcpy(seam + OVERLAP / 2, bytes, OVERLAP / 2);
        visit(seam, OVERLAP, address - OVERLAP / 2, context);
    }
    visit(bytes, size, address, context);
    memcpy(roots.buffer, bytes + size - OVERLAP, OVERLAP);
    roots.last_end = address + size;
}

// Whether a page that cannot be read has contents all the same, which the program maps only when they are asked for.
static bool is_withheld(const struct mapping *mapping, uintptr_t page) {
    return userfault_used_by_program() && mapping->backing == BACKING_SHARED_MEMORY &&
           pagemap_next_resident(page, page + PAGE_BYTES).begin == page;
}

static const char *scan_copies(const struct mapping *mapping, struct page_run run, root_visitor *visit, void *context) {
    char *copy = roots.buffer + OVERLAP;
    for (uintptr_t at = run.begin; at < run.end;) {
        long count = pagemap_copy(copy, at, min_size(run.end - at, COPY_BYTES));
        if (count < 0)
            return "a mapping cannot be read safely";
        if (count == 0 && is_withheld(mapping, at))
            return "the program's userfaultfd withholds a page that may hold pointers";
        if (count > 0)
            visit_piece(copy, (size_t)count, at, visit, context);
        at += count ? (size_t)count : PAGE_BYTES;
        // It was a guard page or the end of the file, which may lie far short of the end of the mapping.
        if (count == 0 && mapping->backing == BACKING_SHARED_FILE && at < run.end)
            at = pagemap_next_resident(at, run.end).begin;
    }
    return NULL;
}

static struct page_run to_be_read(struct page_run run, bool directly) {
    run.direct = directly;
    return run;
}

static struct page_run next_run(const struct mapping *mapping, uintptr_t begin, uintptr_t end) {
    size_t size = mapping->end - mapping->begin;
    bool small = size <= (mapping->access & ACCESS_WRITE ? WHOLE_IF_WRITABLE : WHOLE_IF_READ_ONLY);
    switch (mapping->backing) {
    case BACKING_SHARED_MEMORY:
        return small && pagemap_can_be_swapped() ? (struct page_run){begin, end, false} : shared_pages_next(begin, end);
    case BACKING_SHARED_FILE:
        if (small)
            return (struct page_run){begin, end, false};
        return mapping->access & ACCESS_WRITE ? shared_pages_next(begin, end)
                                              : to_be_read(pagemap_next_used(begin, end), false);
    case BACKING_FOREIGN_MEMORY:
        return pagemap_is_readable() ? to_be_read(pagemap_next_used(begin, end), false) : (struct page_run){0};
    case BACKING_PRIVATE_FILE:
        return to_be_read(pagemap_next_written(begin, end, 0), false);
    case BACKING_SECRET:
        return to_be_read(shared_pages_next(begin, end), true);
    default:
        return pagemap_next_written(begin, end, 0);
    }
}

// To read a shared mapping whole fills its holes, which only a small one can afford.
static bool can_be_searched(const struct mapping *mapping) {
    bool by_shared_pages = mapping->backing == BACKING_SHARED_MEMORY || mapping->backing == BACKING_SECRET ||
                           (mapping->backing == BACKING_SHARED_FILE && (mapping->access & ACCESS_WRITE));
    return !by_shared_pages || mapping->end - mapping->begin <= WHOLE_IF_WRITABLE || shared_pages_are_known();
}

const char *roots_scan(const struct mapping *mapping, uintptr_t begin, uintptr_t end, root_visitor *visit,
                       void *context) {
    ASSERT(mapping->begin <= begin && begin <= end && end <= mapping->end);
    if (roots.needs_survey)
        find_unwritten();
    if (mapping->backing == BACKING_DEVICE || mapping->backing == BACKING_QUEUE || mapping->unwritten)
        return NULL;
    if (end - begin > BLIND_LIMIT && !pagemap_written_is_known())
        return "a huge mapping cannot be searched for the pages in use";
    if (!can_be_searched(mapping))
        return "a seccomp filter forbids searching a big shared mapping for the pages in use";
    while (begin < end) {
        struct page_run run = next_run(mapping, begin, end);
        if (run.begin == run.end)
            break;
        const char *failure = roots_expose(mapping, run.begin, run.end);
        if (!failure && run.direct)
            visit_piece((const char *)run.begin, run.end - run.begin, run.begin, visit, context);
        else if (!failure)
            failure = scan_copies(mapping, run, visit, context);
        if (failure)
            return failure;
        begin = run.end;
    }
    return NULL;
}

uintptr_t roots_first_touched(uintptr_t begin, uintptr_t end) {
    return pagemap_next_written(begin, end, 1).begin;
}
