#include "collector/trains/barrier.h"

#include "base/meta.h"
#include "collector/stats.h"
#include "heap/page_heap.h"
#include "platform/memory/dirty.h"
#include "platform/memory/memory.h"

enum { READ_WRITE = ACCESS_READ | ACCESS_WRITE };
// Runs of dirty pages for each question to the kernel: about what one pause can scan.
enum { RUNS = 256, RUNS_IN_LARGE = 16 };
// Reading a shorter run costs less than asking which of its pages were ever touched.
#define WORTH_ASKING (256 * KB)

// A chunk's `shielded` has the units that may have protected pages. Under mprotect, which works on whole units, the
// others are exactly the dirty ones.
static struct {
    enum barrier method;
    bool may_mprotect;
    uintptr_t begin, end; // waiting for barrier_flush
} barrier;

static uintptr_t chunk_start(size_t index) {
    return unit_start(index * CHUNK_UNITS);
}

static bool unit_is_scanned(const struct block *unit) {
    return unit->labels && unit->scan != SCAN_NOTHING && block_of_unit(unit)->state != BLOCK_UNLABELLED;
}

static bool is_mapped(size_t index) {
    return pages_chunk(index)->state == CHUNK_MAPPED;
}

static bool is_watched(size_t index) {
    return is_mapped(index) && (barrier.method == BARRIER_MPROTECT || RELAXED_LOAD(pages_chunk(index)->tracked));
}

// The next run of chunks that pass a test, from *first on. Returns the index after it, or 0 if there is none.
static size_t next_run(size_t *first, size_t limit, bool (*passes)(size_t index)) {
    while (*first < limit && !passes(*first))
        ++*first;
    size_t end = *first;
    while (end < limit && passes(end))
        end++;
    return end > *first ? end : 0;
}

// Returns whether any of the units was shielded before.
static bool set_shielded(uintptr_t begin, uintptr_t end, bool shielded) {
    bool any = false;
    for (size_t unit = unit_number(begin); unit_start(unit) < end; unit++) {
        uint64_t *set = &pages_chunk(unit / CHUNK_UNITS)->shielded;
        uint64_t mask = bit(unit % CHUNK_UNITS);
        bool was = RELAXED_LOAD(*set) & mask;
        if (shielded && !was)
            __atomic_fetch_or(set, mask, __ATOMIC_RELAXED);
        if (was && !shielded)
            __atomic_fetch_and(set, ~mask, __ATOMIC_RELAXED);
        any = any || was;
    }
    return any;
}

static void unprotect_all(void) {
    for (size_t first = 0, end; (end = next_run(&first, pages_chunk_count(), is_mapped)); first = end) {
        set_shielded(chunk_start(first), chunk_start(end), false);
        if (barrier.method == BARRIER_MPROTECT)
            memory_protect(chunk_start(first), chunk_start(end) - chunk_start(first), READ_WRITE);
    }
}

static void open_units(uintptr_t begin, uintptr_t end) {
    // Splitting a mapping fails when the process has too many; one call over them all merges them again.
    if (!memory_protect(begin, end - begin, READ_WRITE))
        unprotect_all();
}

// Another thread may have cleared the bit a moment ago, so any fault in the heap is taken to be ours.
static bool on_write_fault(uintptr_t address) {
    uintptr_t begin = round_down(address, UNIT_BYTES);
    uintptr_t end = begin + UNIT_BYTES;
    if (barrier.method != BARRIER_MPROTECT || !heap_owns(begin, &end))
        return false;
    set_shielded(begin, end, false);
    open_units(begin, end);
    return true;
}

static bool is_unwatched(size_t index) {
    return is_mapped(index) && !is_watched(index);
}

// A chunk in which nothing can be scanned, as when all of it is set aside, is left alone until a block is made there.
static bool needs_watching(size_t index) {
    for (uint64_t used = is_unwatched(index) ? pages_chunk(index)->used : 0; used; used &= used - 1)
        if (unit_is_scanned(&heap.blocks[index * CHUNK_UNITS + lowest_bit(used)]))
            return true;
    return false;
}

static bool track_chunks(size_t first, size_t limit, bool (*wanted)(size_t index)) {
    for (size_t end; (end = next_run(&first, limit, wanted));) {
        // Protection from an earlier descriptor may linger on pages that have been written since.
        if (!dirty_track(chunk_start(first), chunk_start(end)) ||
            !dirty_unprotect(chunk_start(first), chunk_start(end)))
            return false;
        for (; first < end; first++)
            RELAXED_STORE(pages_chunk(first)->tracked, true);
    }
    return true;
}

void barrier_unprotect(uintptr_t begin, uintptr_t end) {
    begin = round_down(begin, UNIT_BYTES);
    end = round_up(end, UNIT_BYTES);
    // A chunk that is watched before its first touch joins its neighbour's mapping. Later it would stay one of its own.
    size_t last = chunk_number(end - 1);
    if (barrier.method == BARRIER_USERFAULTFD && is_unwatched(last) && dirty_is_open())
        track_chunks(chunk_number(begin), last + 1, is_unwatched);
    if (!set_shielded(begin, end, false))
        return;
    if (barrier.method == BARRIER_MPROTECT)
        open_units(begin, end);
    else
        dirty_unprotect(begin, end);
}

void barrier_remapped(uintptr_t begin, uintptr_t end) {
    set_shielded(begin, end, false);
    for (size_t index = chunk_number(begin); index <= chunk_number(end - 1); index++)
        RELAXED_STORE(pages_chunk(index)->tracked, false);
}

void barrier_stop(void) {
    unprotect_all();
    for (size_t index = 0; index < pages_chunk_count(); index++)
        pages_chunk(index)->tracked = false;
    dirty_close();
    barrier.method = BARRIER_NONE;
    barrier.begin = barrier.end = 0;
    stats.dirty_tracking = "unavailable";
}

enum barrier barrier_start(bool may_mprotect) {
    barrier_stop();
    barrier.may_mprotect = may_mprotect;
    if (dirty_open()) {
        barrier.method = BARRIER_USERFAULTFD;
        stats.dirty_tracking = "userfaultfd";
    } else if (may_mprotect && dirty_catch_faults(on_write_fault)) {
        barrier.method = BARRIER_MPROTECT;
        stats.dirty_tracking = "mprotect";
    }
    return barrier.method;
}

enum barrier barrier_method(void) {
    return barrier.method;
}

bool barrier_renew(void) {
    if (barrier.method == BARRIER_USERFAULTFD && !dirty_is_open())
        barrier_start(barrier.may_mprotect);
    return barrier.method == BARRIER_USERFAULTFD ? track_chunks(0, pages_chunk_count(), needs_watching)
                                                 : barrier.method == BARRIER_MPROTECT;
}

static bool visit_pieces(uintptr_t begin, uintptr_t end, bool (*visit)(uintptr_t begin, uintptr_t end)) {
    for (uintptr_t next; begin < end; begin = next) {
        next = min_size(round_down(begin + UNIT_BYTES, UNIT_BYTES), end);
        if (!visit(begin, next))
            return false;
    }
    return true;
}

static enum dirty_pass each_touched(uintptr_t begin, uintptr_t end, bool (*visit)(uintptr_t begin, uintptr_t end)) {
    while (begin < end) {
        struct scan_region runs[RUNS_IN_LARGE];
        long count = dirty_find(&begin, end, true, runs, RUNS_IN_LARGE);
        if (count < 0)
            return DIRTY_FAILED;
        for (long i = 0; i < count; i++)
            if (!visit_pieces(runs[i].start, runs[i].end, visit))
                return DIRTY_INTERRUPTED;
    }
    return DIRTY_ALL_SEEN;
}

// A page that was never touched is not protected either, and so is listed as written; newer kernels say the same of
// whole stretches that have no page table. Reading those would fault them in, and a large object may be mostly such.
static enum dirty_pass visit_run(uintptr_t begin, uintptr_t end, bool (*visit)(uintptr_t begin, uintptr_t end)) {
    enum dirty_pass result = DIRTY_ALL_SEEN;
    for (uintptr_t next; begin < end && result == DIRTY_ALL_SEEN; begin = next) {
        const struct block *unit = unit_at(begin);
        bool large = unit->labels && !block_is_small(unit);
        next = min_size(round_up(large ? max_size(unit->start + unit->size, begin + 1) : begin + 1, UNIT_BYTES), end);
        if (!unit_is_scanned(unit))
            continue;
        if (next - begin >= WORTH_ASKING)
            result = each_touched(begin, next, visit);
        else if (!visit_pieces(begin, next, visit))
            result = DIRTY_INTERRUPTED;
    }
    return result;
}

static enum dirty_pass each_written(uintptr_t begin, uintptr_t end, bool (*visit)(uintptr_t begin, uintptr_t end)) {
    static struct scan_region *runs; // out of the roots, as it holds heap addresses
    if (!runs && !(runs = meta_allocate(RUNS * sizeof *runs)))
        return DIRTY_FAILED;
    while (begin < end) {
        long count = dirty_find(&begin, end, false, runs, RUNS);
        if (count < 0)
            return DIRTY_FAILED;
        for (long i = 0; i < count; i++) {
            enum dirty_pass result = visit_run(runs[i].start, runs[i].end, visit);
            if (result != DIRTY_ALL_SEEN)
                return result;
        }
    }
    return DIRTY_ALL_SEEN;
}

static enum dirty_pass each_unshielded(size_t first, size_t end, bool (*visit)(uintptr_t begin, uintptr_t end)) {
    for (size_t index = first; index < end; index++) {
        for (uint64_t open = pages_chunk(index)->used & ~pages_chunk(index)->shielded; open; open &= open - 1) {
            uintptr_t begin = unit_start(index * CHUNK_UNITS + lowest_bit(open));
            if (unit_is_scanned(unit_at(begin)) && !visit(begin, begin + UNIT_BYTES))
                return DIRTY_INTERRUPTED;
        }
    }
    return DIRTY_ALL_SEEN;
}

enum dirty_pass barrier_each_dirty(bool (*visit)(uintptr_t begin, uintptr_t end)) {
    enum dirty_pass result = DIRTY_ALL_SEEN;
    for (size_t first = 0, end; result == DIRTY_ALL_SEEN && (end = next_run(&first, pages_chunk_count(), is_watched));
         first = end)
        result = barrier.method == BARRIER_MPROTECT ? each_unshielded(first, end, visit)
                                                    : each_written(chunk_start(first), chunk_start(end), visit);
    return result;
}

void barrier_flush(void) {
    uintptr_t begin = barrier.begin;
    uintptr_t end = barrier.end;
    barrier.begin = barrier.end = 0;
    if (begin == end)
        return;
    set_shielded(begin, end, true);
    if (barrier.method == BARRIER_USERFAULTFD)
        dirty_protect(begin, end);
    else if (!memory_protect(begin, end - begin, ACCESS_READ))
        barrier_unprotect(begin, end);
}

void barrier_protect(uintptr_t begin, uintptr_t end) {
    if (begin != barrier.end || end - barrier.begin > BRIEF_PROTECTION_BYTES) {
        barrier_flush();
        barrier.begin = begin;
    }
    barrier.end = end;
}
