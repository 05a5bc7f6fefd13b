// The files that are mapped, and how many mappings they take.
#include "collector/probation/internal.h"
#include "platform/memory/maps.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"

// Each has at least two mappings, so there is no call for more.
enum { MOST_FILES = 1 << 14 };
// The estimate of the mappings is corrected once it may be wrong by this many.
enum { MOST_DRIFT = 1024 };
// Of the kernel's limit: what the heap may take, with room below a third for the estimate to be wrong; and what is left
// to a program that has many mappings of its own.
enum { HEAP_PER_CENT = 28, RESERVED_PER_CENT = 33 };

// The writer alone sets and clears an anchor. The references are atomic: one for each page on disk, one for each item,
// and one while the writer has the file open. A fork or a kill at any moment can only keep a file too long.
static struct file {
    uintptr_t anchor;
    int references;
} * files;
static size_t file_count = 1;

static struct {
    size_t in_heap, elsewhere;
    size_t reserved;
    size_t drift, limit;
} mappings;

uint16_t files_add(uintptr_t anchor) {
    size_t number = 1;
    while (number < file_count && files[number].anchor)
        number++;
    if (number == MOST_FILES)
        return 0;
    RELAXED_STORE(files[number].references, 1);
    __atomic_store_n(&files[number].anchor, anchor, __ATOMIC_RELEASE);
    __atomic_store_n(&file_count, max_size(file_count, number + 1), __ATOMIC_RELEASE);
    return (uint16_t)number;
}

bool files_prepare(void) {
    return files || (files = meta_allocate(MOST_FILES * sizeof *files));
}

void files_refer(uint16_t file, int change) {
    if (file)
        __atomic_fetch_add(&files[file].references, change, __ATOMIC_ACQ_REL);
}

static bool is_unused(size_t number) {
    return __atomic_load_n(&files[number].anchor, __ATOMIC_ACQUIRE) &&
           __atomic_load_n(&files[number].references, __ATOMIC_ACQUIRE) <= 0;
}

void files_delete_unused(void) {
    for (size_t number = 1; number < file_count; number++)
        if (is_unused(number))
            memory_unmap(__atomic_exchange_n(&files[number].anchor, 0, __ATOMIC_ACQ_REL), PAGE_BYTES);
}

bool files_have_unused(void) {
    for (size_t number = 1; number < __atomic_load_n(&file_count, __ATOMIC_ACQUIRE); number++)
        if (is_unused(number))
            return true;
    return false;
}

void mappings_note(ptrdiff_t change) {
    mappings.in_heap += change < 0 ? -min_size((size_t)-change, mappings.in_heap) : (size_t)change;
    mappings.drift += (size_t)(change < 0 ? -change : change);
}

void mappings_reserve(const struct page_set *pages, int sign) {
    EACH_RUN(run, pages) {
        mappings.reserved += (size_t)(2 * sign);
    }
}

static bool count_mapping(const struct mapping *mapping) {
    ++*(mapping->begin - heap.base < heap.span ? &mappings.in_heap : &mappings.elsewhere);
    return true;
}

// Whether neighbours merge is the kernel's choice, so only its own list can tell.
void mappings_count_if_due(void) {
    if (mappings.drift < min_size(MOST_DRIFT, mappings_allowed() / 16))
        return;
    size_t estimate = mappings.in_heap;
    mappings.in_heap = mappings.elsewhere = mappings.drift = 0;
    if (!maps_each(count_mapping))
        mappings.in_heap = estimate;
    mappings.limit = 0;
}

size_t mappings_used(void) {
    return mappings.in_heap + mappings.reserved + RELAXED_LOAD(file_count);
}

size_t mappings_allowed(void) {
    if (!mappings.limit)
        mappings.limit = scratch_most_mappings();
    size_t left =
        mappings.limit - min_size(mappings.elsewhere + mappings.limit * RESERVED_PER_CENT / 100, mappings.limit);
    return min_size(min_size(mappings.limit * HEAP_PER_CENT / 100, left), 2 * (size_t)MOST_FILES);
}
