// The marker does not read what is set aside, as the disk may fail or hang: it only blacklists the unit that a pointer
// leads into. So a trace follows each such pointer to its ends, before anything more is reused. It runs in a helper,
// which copies each object by a system call, so that a bad disk gives an error and no signal. If none can start, or
// the last was killed, the program does it, and reads only what the disk delivers in time. Nothing is reused until a
// trace has come to its end.
//
// The program runs meanwhile, and the trace reads descriptors and labels with no lock. That is sound because what is
// set aside changes only if the program touches it, after which nothing is reused; and an object that stops being lost
// has been scanned by the marker, which has blacklisted what it points to.
#include "base/assert.h"
#include "collector/core.h"
#include "collector/probation/internal.h"
#include "heap/block_supply.h"
#include "heap/size_class.h"
#include "platform/helpers/helper.h"
#include "platform/limits/limits.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"

#include <string.h>

enum { PIECE = 4 * PAGE_BYTES, OVERLAP = 8 };

// One bit for each granule of the heap, for the object that starts there. It is valid for one trace, and lies in
// `room`.
struct bitmap {
    uint64_t *words;
    size_t count;
};

struct workspace {
    char stack[HELPER_STACK_BYTES];
    char piece[PIECE + OVERLAP];
    uintptr_t found[PIECE + OVERLAP];
    size_t pending[1 << 14]; // offsets in the heap. Any that do not fit are left in `grey`
};

// While the helper runs, it alone writes the second group of fields.
static struct {
    struct helper helper;
    enum trace_state state;
    bool valid;        // the last one came to its end
    uint64_t began_at; // by probation's clock
    uint64_t slow_at;  // the time from which it is not worth waiting for
    uint64_t turn;
    // A program that changes its user for each request would end every helper. So after one has been killed, the
    // program does the next trace itself, and at once.
    bool was_killed, goes_alone;
    size_t chunks;
    int program; // the process that began it
    struct workspace *space;
    struct bitmap seen, grey;
    uint64_t deadline; // for the disk, if the program itself is to read it; otherwise 0

    size_t depth;
    size_t first_grey; // word; `grey.count` if there is none
    size_t reached;    // bytes
    bool out_of_time, complete;
} trace;

static bool test_and_set(struct bitmap map, size_t offset) {
    uint64_t *word = &map.words[offset / GRANULE / 64], mask = bit(offset / GRANULE % 64);
    bool was = *word & mask;
    *word |= mask;
    return was;
}

// The label is read first: it is freed only once the page is set aside.
static void visit(uintptr_t pointer) {
    struct object object;
    size_t chunk = chunk_number(pointer);
    if (chunk >= trace.chunks || !heap_find((const void *)pointer, &object))
        return;
    bool lost = label_is_lost(__atomic_load_n(object.label, __ATOMIC_ACQUIRE));
    size_t offset = (uintptr_t)object.start - heap.base;
    if ((!lost && !page_set_has(&pages_chunk(chunk)->aside, page_number(pointer) % CHUNK_PAGES)) ||
        test_and_set(trace.seen, offset))
        return;
    if (trace.depth < COUNT_OF(trace.space->pending)) {
        trace.space->pending[trace.depth++] = offset;
    } else {
        test_and_set(trace.grey, offset);
        trace.first_grey = min_size(trace.first_grey, offset / GRANULE / 64);
    }
}

// Whether the pages can be read with no wait for the disk.
static bool fetch(uintptr_t begin, size_t size) {
    for (size_t chunk = chunk_number(begin); chunk <= chunk_number(begin + size - 1); chunk++) {
        const struct page_set pages = chunk_pages_in(chunk, begin, begin + size);
        const struct page_set on_disk = page_set_common(&pages, &record_of(chunk)->cohorts[ON_DISK].pages);
        EACH_RUN(run, &on_disk) {
            if (!scratch_fetch(chunk_page(chunk, run.first), run_bytes(run), trace.deadline))
                return false;
        }
    }
    return true;
}

static bool read_memory(uintptr_t begin, size_t size) {
    // Rule 2: only a helper waits for the disk with no deadline.
    ASSERT(trace.deadline || os_process_id() != trace.program || !probation.set_aside[ON_DISK]);
    if (trace.deadline && !trace.out_of_time)
        trace.out_of_time = !fetch(begin, size);
    if (trace.out_of_time)
        return false;
    for (size_t chunk = chunk_number(begin); chunk <= chunk_number(begin + size - 1); chunk++)
        if (chunk < trace.chunks && !RELAXED_LOAD(record_of(chunk)->was_read))
            __atomic_store_n(&record_of(chunk)->was_read, true, __ATOMIC_SEQ_CST);
    return scratch_read_memory(trace.space->piece, begin, size);
}

// What cannot be read is gone for the program too.
static void scan(size_t offset) {
    struct object object;
    if (!heap_find((const void *)(heap.base + offset), &object))
        return;
    uintptr_t begin = (uintptr_t)object.start, end = min_size(begin + object.size, chunk_address(trace.chunks));
    for (size_t chunk = chunk_number(begin); chunk_address(chunk) < end; chunk++) {
        const struct page_set pages = chunk_pages_in(chunk, begin, end);
        trace.reached -= page_set_bytes(&record_of(chunk)->reached);
        page_set_join(&record_of(chunk)->reached, &pages);
        trace.reached += page_set_bytes(&record_of(chunk)->reached);
    }
    for (uintptr_t at = begin; at < end && !trace.out_of_time; at += PIECE) {
        size_t size = min_size(end - at, PIECE + OVERLAP);
        if (!read_memory(at, size))
            continue;
        size_t count =
            heap_vector.filter(trace.space->piece, size, heap.base, RELAXED_LOAD(heap.span), trace.space->found);
        while (count)
            visit(trace.space->found[--count]);
    }
}

static bool take_next(size_t *offset) {
    if (trace.depth) {
        *offset = trace.space->pending[--trace.depth];
        return true;
    }
    while (trace.first_grey < trace.grey.count && !trace.grey.words[trace.first_grey])
        trace.first_grey++;
    if (trace.first_grey == trace.grey.count)
        return false;
    uint64_t *word = &trace.grey.words[trace.first_grey];
    *offset = (trace.first_grey * 64 + lowest_bit(*word)) * GRANULE;
    *word &= *word - 1;
    return true;
}

// A blacklisted unit does not say which of its objects was pointed at, so the trace begins from them all.
static void visit_unit(size_t unit) {
    struct object object;
    for (uintptr_t at = unit_start(unit); at < unit_start(unit + 1) && heap_find((const void *)at, &object);
         at = (uintptr_t)object.start + object.size)
        visit(at);
}

static void run(struct helper *self) {
    for (size_t chunk = 0; chunk < trace.chunks; chunk++) {
        const struct record *record = record_of(chunk);
        for (uint64_t units = record->traced; units; units &= units - 1)
            visit_unit(chunk * CHUNK_UNITS + lowest_bit(units));
        for (size_t offset, done = 1; take_next(&offset); done++) {
            if (trace.out_of_time || (self && done % CHUNK_PAGES == 0 && helper_is_unwanted(self)))
                return;
            scan(offset);
        }
    }
    for (size_t chunk = 0; chunk < trace.chunks; chunk++) {
        EACH_RUN(wanted, &record_of(chunk)->wanted) {
            for (size_t page = wanted.first; page < wanted.end; page++)
                read_memory(chunk_page(chunk, page), 1);
        }
    }
    __atomic_store_n(&trace.complete, !trace.out_of_time, __ATOMIC_RELEASE);
}

// The memory of both bitmaps, which takes pages only where it is written. It is freed after each trace, unless address
// space is limited: then it is zeroed and kept.
static struct {
    uint64_t *words;
    size_t chunks;
} room;

static size_t bitmaps_bytes(size_t chunks) {
    return 2 * chunks * (CHUNK_BYTES / GRANULE / 8);
}

static void free_room(void) {
    if (room.words)
        meta_free(room.words, bitmaps_bytes(room.chunks));
    room.words = NULL;
    room.chunks = 0;
}

static bool make_room(size_t chunks) {
    if (!trace.space && !(trace.space = meta_allocate(sizeof *trace.space)))
        return false;
    if (chunks <= room.chunks)
        return true;
    uint64_t *words = meta_allocate(bitmaps_bytes(chunks));
    if (!words)
        return false;
    memory_avoid_huge_pages((uintptr_t)words, bitmaps_bytes(chunks));
    free_room();
    room.words = words;
    room.chunks = chunks;
    return true;
}

static void free_bitmaps(void) {
    if (limits_count_mappings())
        memset(room.words, 0, bitmaps_bytes(trace.chunks));
    else
        free_room();
    trace.seen.words = NULL;
}

static bool make_bitmaps(void) {
    trace.seen.count = trace.grey.count = trace.first_grey = trace.chunks * (CHUNK_BYTES / GRANULE / 64);
    if (!make_room(trace.chunks))
        return false;
    trace.seen.words = room.words;
    trace.grey.words = trace.seen.words + trace.seen.count;
    return true;
}

enum trace_state trace_poll(void) {
    if (trace.state == TRACE_RUNNING && helper_has_ended(&trace.helper)) {
        trace.state = TRACE_FINISHED;
        trace.was_killed = !__atomic_load_n(&trace.complete, __ATOMIC_ACQUIRE);
    }
    return trace.state;
}

bool trace_is_ending_soon(void) {
    return trace.state != TRACE_NONE && os_now() < trace.slow_at;
}

bool trace_covers(uint64_t turn) {
    bool any = false;
    for (size_t chunk = 0; chunk < probation.chunks; chunk++) {
        uint64_t units = units_pointed_at(chunk);
        if (units && (units & ~record_of(chunk)->traced))
            return false;
        any = any || units;
    }
    // A trace stops at a live object, which may have been lost and set aside since.
    return !any || (trace.valid && trace.turn > turn);
}

// One that failed waits for the next collection, and a long one until the program has lost as much as it read.
bool trace_is_possible(void) {
    size_t wait = !trace.valid ? trace.began_at != 0 : trace_reached_little() ? 0 : trace.reached;
    return trace.state == TRACE_NONE && (trace.was_killed || probation_clock() >= trace.began_at + wait);
}

// A pointer may have led to those pages until now, so their probation counts from now.
static void forget_reached(size_t chunk) {
    struct record *record = record_of(chunk);
    if (page_set_is_empty(&record->reached))
        return;
    for (enum medium medium = 0; medium < MEDIA; medium++) {
        const struct page_set held = page_set_common(&record->reached, &record->cohorts[medium].pages);
        if (!page_set_is_empty(&held))
            cohort_restart(&record->cohorts[medium]);
    }
    record->reached = (struct page_set){0};
    pages_chunk(chunk)->has_lost = true;
}

void trace_begin(void) {
    // The heap's span ends in a margin that holds nothing.
    for (trace.chunks = probation.chunks; trace.chunks > 1 && !pages_chunk(trace.chunks - 1)->used;)
        trace.chunks--;
    trace.began_at = probation_clock();
    trace.slow_at = os_now() + STALLED_NS;
    trace.program = os_process_id();
    trace.goes_alone = trace.was_killed;
    trace.valid = trace.complete = trace.out_of_time = trace.was_killed = false;
    trace.depth = trace.reached = trace.deadline = 0;
    for (size_t chunk = 0; chunk < probation.chunks; chunk++) {
        forget_reached(chunk);
        if (record_of(chunk)->traced != units_pointed_at(chunk))
            record_of(chunk)->traced = units_pointed_at(chunk);
    }
    trace.turn = ++probation.turns;
    if (!make_bitmaps())
        return;
    if (probation.set_aside[ON_DISK]) {
        trace.state = TRACE_BEGUN;
    } else {
        run(NULL);
        trace_conclude();
    }
}

void trace_start(void) {
    if (trace.state != TRACE_BEGUN)
        return;
    bool helped = !trace.goes_alone && probation_start_helper(&trace.helper, run, trace.space->stack);
    trace.state = helped ? TRACE_RUNNING : TRACE_FINISHED;
    if (!helped) {
        trace.deadline = os_now() + STALLED_NS;
        run(NULL);
    } else if (!core_helpers_may_linger()) {
        probation_await(&trace.helper);
    }
}

void trace_conclude(void) {
    trace.valid = __atomic_load_n(&trace.complete, __ATOMIC_ACQUIRE);
    trace.state = TRACE_NONE;
    free_bitmaps();
    for (size_t chunk = 0; chunk < probation.chunks; chunk++) {
        struct record *record = record_of(chunk);
        if (!page_set_is_empty(&record->reached))
            page_set_remove(&record->served, &record->reached);
        if (record->noticed && trace.valid)
            record->noticed &= ~record->traced & pages_chunk(chunk)->used;
    }
}

bool trace_reached_little(void) {
    return trace.reached <= probation.limits[IN_MEMORY] / LIMIT_SHARE;
}

void trace_stop(bool inherited) {
    if (inherited)
        trace.helper = (struct helper){0};
    helper_end(&trace.helper);
    if (trace.state != TRACE_NONE)
        trace_conclude();
}

// The units from which the last trace has reached all that is set aside now. One that failed covers none, though it has
// forgotten what the trace before it reached.
static uint64_t units_covered(const struct record *record) {
    bool is_older = record->cohorts[IN_MEMORY].turn < trace.turn && record->cohorts[ON_DISK].turn < trace.turn;
    return trace.valid && is_older ? record->traced : 0;
}

// A unit that is pointed at again later may hold other objects by then, so it no longer counts as traced.
void trace_note_collection(void) {
    // When address space runs out, only a trace can end a probation and make room, so its memory is taken beforehand.
    if (trace.state == TRACE_NONE && room.chunks < probation.chunks && limits_count_mappings())
        make_room(2 * probation.chunks);
    for (size_t chunk = 0; chunk < probation.chunks; chunk++) {
        uint64_t units = units_pointed_at(chunk) & ~units_covered(record_of(chunk));
        if (units)
            record_of(chunk)->noticed =
                (record_of(chunk)->noticed | units) & page_set_units(&pages_chunk(chunk)->aside);
    }
    if (trace.state != TRACE_NONE || !trace.chunks)
        return;
    uint64_t any = 0;
    for (size_t chunk = 0; chunk < trace.chunks; chunk++)
        if (record_of(chunk)->traced)
            any |= record_of(chunk)->traced &= units_pointed_at(chunk);
    for (size_t chunk = 0; chunk < trace.chunks && !any; chunk++)
        forget_reached(chunk);
}
