#include "collector/trains/step.h"

#include "base/assert.h"
#include "collector/stats.h"
#include "collector/trains/barrier.h"
#include "collector/trains/big_roots.h"
#include "collector/trains/remembered.h"
#include "collector/trains/slice.h"
#include "collector/trains/trains.h"
#include "heap/size_class.h"

// Work between two looks at the clock, or at whether the tracer must stop: each is some tens of microseconds.
enum { PAGES_PER_LOOK = 8, MASKS_PER_LOOK = 16 << 10, BLOCKS_PER_LOOK = 32 };
// The most objects that one look's work can leave on `traced`, which has room for several times as many.
enum { MOST_TRACED_PER_LOOK = (ROUNDS_PER_LOOK * MARK_ROUND + PAGES_PER_LOOK * PAGE_BYTES) / GRANULE };
enum { TRACED_ENTRIES = 8 * MOST_TRACED_PER_LOOK };
enum { STEP_GREY_BIT = 2 }; // the marker's own stack has 1

struct step step;

bool step_make_stacks(size_t entries) {
    return (step.stack.entries || mark_stack_make(&step.stack, entries, STEP_GREY_BIT)) &&
           (step.traced.entries || mark_stack_make(&step.traced, TRACED_ENTRIES, 0));
}

void step_abandon(void) {
    mark_stack_clear(&step.stack);
    mark_stack_clear(&step.traced);
    step = (struct step){.stack = step.stack, .traced = step.traced};
}

void step_begin(size_t width) {
    ASSERT(step.phase == STEP_NONE && !step_has_work() && !mark_stack_has_work(&core.marker->stack));
    step.width = min_size(width, trains.count);
    step.whole = step.width > 1 && step.width == trains.count;
    step.condemned_bytes = 0;
    for (size_t i = 0; i < step.width; i++) {
        step.condemned |= LABEL_SET(trains.order[i]);
        step.condemned_bytes += trains.bytes[trains.order[i]];
    }
    if (step.width == trains.count)
        trains_open_for_survivors();
    step.next_bytes = trains.bytes[trains.order[step.width]];
    // Small roots need no phase of their own: every minor collection scans them, the closing one included.
    step.phase = big_roots_exist() ? STEP_ROOTS : STEP_PAGES;
    step.cursor = 0;
    trains_tell_marker(core.marker);
}

bool step_has_work(void) {
    return mark_stack_has_work(&step.stack) || step.traced.depth > 0;
}

const char *step_through_roots(void) {
    uint64_t budget = slice_time_left();
    // Which roots are big can be settled only once the barrier knows that its descriptors are good.
    slice.barrier_failed = !barrier_renew();
    const char *failure = slice_scan_small_roots();
    slice_allow_at_least(budget / 2);
    bool finished = false;
    if (!failure && !slice.barrier_failed)
        failure = big_roots_scan_from(core.marker, &step.cursor, slice_is_over, &finished);
    if (!failure && finished) {
        step.phase = STEP_PAGES;
        step.cursor = 0;
    }
    return failure;
}

// One look's worth of the pages that are remembered as pointing into the condemned trains.
static void scan_some_pages(struct marker *marker) {
    size_t pages = trains.span / PAGE_BYTES;
    size_t page = step.cursor;
    size_t limit = min_size(page + MASKS_PER_LOOK, pages);
    for (size_t found = 0; page < limit && found < PAGES_PER_LOOK; page++) {
        if (trains.remembered[page] & step.condemned) {
            remembered_scan_page(marker, page);
            found++;
        }
    }
    step.cursor = page;
    if (page == pages)
        step.phase = STEP_CLOSING;
}

static void reclaim_some_blocks(void) {
    size_t units = trains.span / UNIT_BYTES;
    for (size_t found = 0; step.cursor < units && found < BLOCKS_PER_LOOK; step.cursor++) {
        if (trains.cars[step.cursor] & step.ended) {
            trains.cars[step.cursor] &= ~step.ended;
            ASSERT(heap.blocks[step.cursor].start == unit_start(step.cursor));
            reclaim_block(&step.reclaim, &heap.blocks[step.cursor]);
            found++;
        }
    }
}

static void reclaim_ended_trains(void) {
    const struct reclaim before = step.reclaim;
    // The list of dead blocks may have been swept since the last slice.
    step.reclaim.last_dead = 0;
    do
        reclaim_some_blocks();
    while (step.cursor < trains.span / UNIT_BYTES && !slice_out_of_time());
    stats.reclaimed[step.whole ? COLLECTION_FULL : COLLECTION_TRAIN] += step.reclaim.reclaimed - before.reclaimed;
    step.limbo_bytes += step.reclaim.unconfirmed - before.unconfirmed;
    if (step.cursor < trains.span / UNIT_BYTES)
        return;
    step.ended = 0;
    step.phase = STEP_NONE;
    trains_tell_marker(core.marker);
}

void step_advance(void) {
    if (!slice_drain(DRAIN_ALL))
        return;
    if (step.phase == STEP_RECLAIM)
        reclaim_ended_trains();
    for (bool more = true; more && step.phase == STEP_PAGES;) {
        scan_some_pages(core.marker);
        more = slice_drain(DRAIN_ALL) && !slice_out_of_time();
    }
}

void step_end_marking(void) {
    ASSERT(step.phase == STEP_CLOSING && !step_has_work());
    stats.collections[step.whole ? COLLECTION_FULL : COLLECTION_TRAIN]++;
    step.reclaim = core_reclaim(step.condemned);
    step.ended = step.condemned;
    step.condemned = 0;
    step.phase = STEP_RECLAIM;
    step.cursor = 0;
    trains_retire(step.width);
}

bool step_can_trace_beside(void) {
    return (step.stack.depth > 0 || step.phase == STEP_PAGES) &&
           step.traced.depth + MOST_TRACED_PER_LOOK <= step.traced.room;
}

bool step_trace_beside(struct marker *marker) {
    if (!step_can_trace_beside())
        return false;
    if (step.stack.depth > 0)
        mark_scan(marker, &step.stack, ROUNDS_PER_LOOK);
    else
        scan_some_pages(marker);
    return true;
}
