// Blocks of small slots are dense by their nature. Of big buffers, and of the first blocks of many threads, only the
// program knows how much it will touch. While those make up much of the growth, a chunk is left in small pages as a
// probe. If the kernel shows that the program filled it, a run of huge pages follows, longer each time.
#include "heap/huge_pages.h"

#include "base/meta.h"
#include "platform/memory/memory.h"

// Small programs stay small: huge pages begin after this many chunks.
enum { SMALL_PAGE_CHUNKS = 4 };
// A byte that may stay untouched adds to the doubt, and this many dense ones take it away: so growth needs no probe
// while seven eighths of it is dense.
enum { DENSE_PER_DOUBTFUL = 7, MOST_DOUBT = CHUNK_BYTES, TOLERATED_DOUBT = CHUNK_BYTES / 4 };
// A run bounds what is wasted when a program changes its habits: 32 chunks, or a sixteenth of a big heap.
enum { RUN_GROWTH = 4, LONGEST_RUN = 32, RUN_DIVISOR = 16 };
// One big object is filled with no call to us, so there is no waiting for a probe. Its ends are what a sparse buffer or
// a stack uses. Its middle gets huge pages unless the last probe was sparse, or it is so big that a wrong guess would
// be ruinous.
#define BIGGEST_GUESS (512 * MB)
// Neighbouring chunks with different advice are different mappings, of which a process may have 65,530 by default.
enum { MOST_SEAMS = 2048 };

static struct {
    size_t doubt;
    size_t probe;       // a chunk's number; 0 for none
    size_t run, credit; // chunks in the present run, and how many of them are left
    bool sparse;        // what the last probe showed
    size_t seams;
} huge;

static enum advice advice_of(size_t index) {
    return index < pages_chunk_count() ? pages_chunk(index)->advice : ADVICE_NONE;
}

static size_t seams_around(size_t index) {
    return (index > 0 && advice_of(index - 1) != advice_of(index)) + (size_t)(advice_of(index + 1) != advice_of(index));
}

static void record(size_t index, enum advice advice) {
    huge.seams -= seams_around(index);
    pages_chunk(index)->advice = advice;
    huge.seams += seams_around(index);
}

static void tell_kernel(uintptr_t start, size_t size, enum advice advice) {
    if (advice != ADVICE_NONE)
        (advice == ADVICE_HUGE ? memory_prefer_huge_pages : memory_avoid_huge_pages)(start, size);
}

// What the kernel should now be told of a chunk.
static enum advice wanted(size_t index) {
    const struct chunk *chunk = pages_chunk(index);
    if (huge.seams >= MOST_SEAMS)
        return chunk->advice == ADVICE_NONE && index > 0 ? advice_of(index - 1) : chunk->advice;
    if (chunk->huge && !chunk->holed)
        return ADVICE_HUGE;
    return chunk->advice == ADVICE_NONE ? ADVICE_NONE : ADVICE_SMALL;
}

// Brings the advice on these chunks up to date, with one call for each stretch that changes alike.
static void advise(size_t index, size_t end) {
    while (index < end) {
        enum advice advice = wanted(index);
        size_t first = index;
        for (; index < end && wanted(index) == advice && advice_of(index) != advice; index++)
            record(index, advice);
        if (index > first)
            tell_kernel(chunk_address(first), (index - first) * CHUNK_BYTES, advice);
        else
            index++;
    }
}

void huge_pages_expect(size_t bytes, bool dense) {
    if (dense)
        huge.doubt -= min_size(bytes / DENSE_PER_DOUBTFUL, huge.doubt);
    else
        huge.doubt = min_size(huge.doubt + bytes, MOST_DOUBT);
}

// Starts a run if three quarters of the probe's used pages were touched.
static void read_probe(void) {
    size_t index = huge.probe;
    struct chunk *probe = pages_chunk(index);
    huge.probe = 0;
    if (!index || !probe->used || chunk_may_be_huge(probe))
        return;
    size_t touched = 0;
    for (uint64_t used = probe->used, run; used; used &= ~run) {
        run = lowest_run(used);
        touched += memory_resident_bytes(unit_start(index * CHUNK_UNITS + lowest_bit(run)),
                                         (size_t)count_bits(run) * UNIT_BYTES);
    }
    huge.sparse = touched < (size_t)count_bits(probe->used) * UNIT_BYTES / 4 * 3;
    size_t longest = max_size(LONGEST_RUN, heap.used / CHUNK_BYTES / RUN_DIVISOR);
    huge.credit = huge.run = huge.sparse ? 0 : min_size(max_size(huge.run, 1) * RUN_GROWTH, longest);
    // The kernel gathers it into a huge page in its own time.
    if (!huge.sparse && index >= SMALL_PAGE_CHUNKS) {
        probe->huge = true;
        probe->holed = probe->resident != ~(uint64_t)0;
        advise(index, index + 1);
    }
}

// Whether the next `count` chunks are likely to be filled.
static bool expects_dense(size_t count) {
    if (huge.doubt <= TOLERATED_DOUBT)
        return true;
    if (!huge.credit)
        read_probe();
    bool covered = count <= huge.credit;
    huge.credit -= min_size(count, huge.credit);
    return covered;
}

void huge_pages_choose(size_t first, size_t units) {
    size_t begin = first / CHUNK_UNITS;
    size_t end = round_up(first + units, CHUNK_UNITS) / CHUNK_UNITS;
    size_t fresh = 0;
    for (size_t index = max_size(begin, 1); index < end; index++)
        fresh += !pages_chunk(index)->resident;
    if (!fresh)
        return;
    // Dirty tracking would split them again, and the first touch of one is a stall of its own.
    bool allowed = heap.settings.huge_pages && !heap.tracks_writes;
    bool dense = allowed && end > SMALL_PAGE_CHUNKS && expects_dense(fresh);
    bool dense_middle = allowed && !huge.sparse && (units * UNIT_BYTES <= BIGGEST_GUESS || huge.run);
    meta_use_huge_pages(allowed);
    for (size_t index = begin; index < end; index++) {
        struct chunk *chunk = pages_chunk(index);
        if (chunk->resident)
            continue;
        bool middle = index * CHUNK_UNITS >= first + CHUNK_UNITS && (index + 2) * CHUNK_UNITS <= first + units;
        chunk->huge = index >= SMALL_PAGE_CHUNKS && (dense || (middle && dense_middle));
        chunk->holed = false;
        if (!chunk->huge)
            huge.probe = index;
    }
    advise(begin, end);
}

// In the background the kernel turns any chunk that may be huge back into a whole page, holes and all.
void huge_pages_set_holed(size_t index, bool holed) {
    struct chunk *chunk = pages_chunk(index);
    if (chunk->huge && chunk->holed != holed) {
        chunk->holed = holed;
        advise(index, index + 1);
    }
}

void huge_pages_advise_again(uintptr_t start, size_t size) {
    for (uintptr_t end = start + size, next; start < end; start = next) {
        enum advice advice = advice_of(chunk_number(start));
        next = round_down(start, CHUNK_BYTES) + CHUNK_BYTES;
        while (next < end && advice_of(chunk_number(next)) == advice)
            next += CHUNK_BYTES;
        tell_kernel(start, min_size(next, end) - start, advice);
    }
}

void huge_pages_refuse(size_t index) {
    pages_chunk(index)->huge = false;
    huge.probe = huge.probe == index ? 0 : huge.probe;
    if (advice_of(index) == ADVICE_HUGE) {
        record(index, ADVICE_SMALL);
        tell_kernel(chunk_address(index), CHUNK_BYTES, ADVICE_SMALL);
    }
}

void huge_pages_forget(size_t index) {
    record(index, ADVICE_NONE);
    pages_chunk(index)->huge = false;
}

void huge_pages_after_marking(void) {
    huge.probe = 0;
}

bool huge_pages_are_missed(uintptr_t address) {
    return chunk_number(address) >= SMALL_PAGE_CHUNKS && !chunk_may_be_huge(pages_chunk(chunk_number(address)));
}
