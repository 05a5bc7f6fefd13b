// Pages whose mapping differs from the heap's own: noting what the program does to them, and moving them in realloc.
#include "heap/block_supply.h"
#include "heap/huge_pages.h"
#include "platform/memory/memory.h"

#include <string.h>

// Below this, copying costs less than the system calls and the faults on the pages that replace the moved ones.
#define MOVE_PAGES_FROM (4 * MB)
// A process may have 65,530 mappings by default, and a moved object takes up to ten until it is freed.
enum { MOST_MOVED_BLOCKS = 1024 };

static void note(uintptr_t address, size_t size, uint8_t if_whole) {
    size_t span = __atomic_load_n(&heap.span, __ATOMIC_ACQUIRE);
    uintptr_t begin = round_down(address, PAGE_BYTES);
    uintptr_t end = round_up(address + min_size(size, ZONE_BYTES), PAGE_BYTES);
    uintptr_t limit = min_size(end, heap.base + span);
    for (uintptr_t at = max_size(begin, heap.base); at < limit; at = round_down(at, UNIT_BYTES) + UNIT_BYTES) {
        uintptr_t start = RELAXED_LOAD(unit_at(at)->start);
        if (start - heap.base >= span)
            continue;
        struct block *block = unit_at(start);
        // A large object's last page may hold nothing but padding.
        bool whole = !block_is_small(block) && begin <= start && end + PAGE_BYTES >= start + RELAXED_LOAD(block->size);
        uint8_t how = whole ? if_whole : ALTERED_IN_PART;
        if (!(RELAXED_LOAD(block->altered) & how))
            __atomic_fetch_or(&block->altered, how, __ATOMIC_RELAXED);
    }
}

void heap_note_alteration(uintptr_t address, size_t size) {
    note(address, size, ALTERED_WHOLLY);
}

void heap_note_replacement(uintptr_t address, size_t size) {
    note(address, size, ALTERED_IN_PART);
}

// glibc moves a block that is one mapping, with all that the mapping carries, and copies any other.
static bool should_move(const struct block *from, const struct block *to, size_t size) {
    // Moved pages would escape dirty tracking.
    if (block_is_small(to) || to->size <= size || heap.tracks_writes || (from->altered & ALTERED_IN_PART))
        return false;
    // A file's mapping must stay where probation's records have it.
    if (*from->labels == LABEL_SET_ASIDE)
        return false;
    if (from->altered & ALTERED_WHOLLY)
        return true;
    return size >= MOVE_PAGES_FROM && (block_moved_count() < MOST_MOVED_BLOCKS || (from->altered & ALTERED_BY_MOVE));
}

// Returns how many bytes were moved. The heap's lock is held, so that no collection comes upon the holes.
static size_t move_pages(struct block *from, struct block *to, size_t size) {
    uint8_t carried = from->altered & ALTERED_WHOLLY;
    block_note_moved(to);
    size_t moved = memory_move(from->start, size, to->start, to->size);
    if (moved) {
        __atomic_fetch_or(&to->altered, carried, __ATOMIC_RELAXED);
        __atomic_fetch_or(&from->altered, ALTERED_IN_PART, __ATOMIC_RELAXED);
    }
    if (!carried)
        huge_pages_advise_again(to->start, to->size);
    return moved;
}

static bool is_blank(const char *page) {
    return !page[0] && memcmp(page, page + 1, PAGE_BYTES - 1) == 0;
}

void heap_move_contents(void *to, const struct object *from, size_t size) {
    size_t whole_pages = block_is_small(from->block) ? 0 : round_down(size, PAGE_BYTES);
    size_t done = 0;
    if (whole_pages && (size >= MOVE_PAGES_FROM || RELAXED_LOAD(from->block->altered))) {
        struct block *target = block_of_unit(unit_at((uintptr_t)to));
        lock_acquire(&heap.lock);
        if (should_move(from->block, target, whole_pages))
            done = move_pages(from->block, target, whole_pages);
        lock_release(&heap.lock);
    }
    // A protection key that came with the pages may forbid this thread to write the rest.
    bool keyed = done && (RELAXED_LOAD(from->block->altered) & ALTERED_WHOLLY);
    uint32_t keys = keyed ? cpu_open_protection_keys() : 0;
    // Reading a page that was never touched costs no memory, and writing one does.
    for (; done < whole_pages; done += PAGE_BYTES)
        if (!is_blank(from->start + done) || !is_blank((char *)to + done))
            memcpy((char *)to + done, from->start + done, PAGE_BYTES);
    memcpy((char *)to + done, from->start + done, size - done);
    if (keyed)
        cpu_restore_protection_keys(keys);
}
