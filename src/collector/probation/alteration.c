// The program's own calls on the mappings of pages that are set aside. A file's mapping takes advice, protection and
// locks differently from anonymous memory, and the program must not be able to tell.
#include "collector/core.h"
#include "collector/probation/internal.h"
#include "platform/memory/maps.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <sys/mman.h>

// The heap may be locked by the very code that the caller, a signal handler, has interrupted.
enum { PAUSE_TRIES = 1000, BETWEEN_TRIES_NS = 100000 };

static const char *try_to_pause(void) {
    const char *failure;
    for (int tries = PAUSE_TRIES; (failure = collector_try_pause()) == collector_heap_is_busy && tries > 0; tries--)
        nap(BETWEEN_TRIES_NS);
    return failure;
}

static bool try_to_lock_heap(void) {
    for (int tries = PAUSE_TRIES; tries > 0; tries--, nap(BETWEEN_TRIES_NS))
        if (heap_try_lock_all())
            return true;
    return false;
}

static bool any_is_set_aside(uintptr_t begin, uintptr_t end) {
    for (size_t chunk = chunk_number(begin); chunk_address(chunk) < end; chunk++) {
        const struct page_set pages = chunk_pages_in(chunk, begin, end);
        const struct page_set aside = page_set_common(&pages, &pages_chunk(chunk)->aside);
        if (!page_set_is_empty(&aside))
            return true;
    }
    return false;
}

// The rest of the block comes too, so that a call for each page does not cost a mapping for each. But a device may be
// filling a page that has been written, so that one moves only if the call is for it.
static void bring_back(size_t chunk, const struct block *block, uintptr_t begin, uintptr_t end, bool paused) {
    struct page_set read, written;
    struct page_set pages = chunk_pages_in(chunk, block->start, block->start + block_units(block) * UNIT_BYTES);
    const struct page_set named = chunk_pages_in(chunk, begin, end);
    if (!paused || probation.rings.may_be_busy || !touches_find(chunk, &read, &written))
        pages = named;
    else
        page_set_remove(&pages, &written);
    page_set_join(&pages, &named);
    pages = page_set_common(&pages, &pages_chunk(chunk)->aside);
    cohorts_bring_back(chunk, &pages, true);
    record_of(chunk)->rest_until = probation.round + 1;
}

// A call that takes in more than one block is about the heap as a whole, as when a program goes through its mappings.
void probation_before_alteration(uintptr_t address, size_t size) {
    struct object object;
    if (!size || address - heap.base >= RELAXED_LOAD(heap.span) || !heap_find((char *)address + size / 2, &object))
        return;
    uintptr_t begin = round_down(address, PAGE_BYTES), end = round_up(address + size, PAGE_BYTES);
    if (begin < round_down((uintptr_t)object.start, PAGE_BYTES) ||
        end > round_up((uintptr_t)object.start + object.size, PAGE_BYTES) || !any_is_set_aside(begin, end))
        return;
    probation_note_hiding("it changed the mapping of a block to which no pointer could be found");
    collector_lock();
    trace_stop(false);
    // If the world cannot be stopped, the pages that the call names are at least the caller's own.
    bool paused = probation_pause(try_to_pause);
    if (paused || try_to_lock_heap()) {
        for (size_t chunk = chunk_number(begin); chunk_address(chunk) < end; chunk++)
            if (any_is_set_aside(max_size(begin, chunk_address(chunk)), min_size(end, chunk_address(chunk + 1))))
                bring_back(chunk, object.block, begin, end, paused);
        if (paused)
            probation_resume();
        else
            heap_unlock_all();
    }
    collector_unlock();
}

static int populates;

static bool lock_unless_set_aside(const struct mapping *mapping) {
    if (mapping->backing == BACKING_PRIVATE_FILE && mapping->begin - heap.base < heap.span)
        SYS_CALL(SYS_munlock, mapping->begin, mapping->end - mapping->begin);
    else if (populates)
        SYS_CALL(SYS_mlock, mapping->begin, mapping->end - mapping->begin);
    return true;
}

// Locking a private mapping of a file would read all of it back, and copy it. So everything is first locked only as it
// is touched, and then each mapping gets what it should have.
static long lock_around_files(int flags) {
    long result = SYS_CALL(SYS_mlockall, flags | MCL_ONFAULT);
    if (result != 0)
        return result;
    populates = !(flags & MCL_ONFAULT);
    maps_each(lock_unless_set_aside);
    return populates && (flags & MCL_FUTURE) ? SYS_CALL(SYS_mlockall, MCL_FUTURE) : 0;
}

long probation_lock_all(int flags) {
    if (!probation_is_on() || !probation_clock() || !(flags & MCL_CURRENT) || memory_is_parents())
        return SYS_CALL(SYS_mlockall, flags);
    collector_lock();
    writer_stop(false);
    long result = probation.set_aside[ON_DISK] ? lock_around_files(flags) : SYS_CALL(SYS_mlockall, flags);
    collector_unlock();
    return result;
}
