#include "collector/mature/slice.h"

#include "collector/mature/barrier.h"
#include "collector/mature/big_roots.h"
#include "collector/mature/trains.h"
#include "collector/stats.h"
#include "heap/page_heap.h"
#include "platform/os.h"

// Work between two looks at the clock.
enum { ROUNDS_PER_LOOK = 32, PAGES_PER_LOOK = 8, UNITS_PER_LOOK = 32 };
enum { MAX_SPARED = 4096 };

struct slice slice;

// The state of one pass over the dirty pages.
static struct {
    bool first_try;
    uint64_t protected_time; // spent on pages that the next pass will not see again
    uint64_t budget;
    size_t spared_count;
    uint32_t spared[MAX_SPARED]; // units of the nursery that were left unprotected
} pass;

static bool out_of_time(void) {
    return os_now() >= slice.deadline;
}

static bool has_work(struct mark_stack *stack) {
    return stack->depth > 0 || mark_recover(stack);
}

// Young objects always come first, so that recovering the old stack's greys never takes theirs.
static bool drain(bool old_too, bool timed) {
    struct marker *marker = core.marker;
    for (;;) {
        struct mark_stack *stack = &marker->stack;
        if (!has_work(stack) && !(old_too && has_work(stack = &trains.old)))
            return true;
        if (timed && slice.has_scanned && out_of_time())
            return false;
        slice.has_scanned = true;
        mark_scan(marker, stack, ROUNDS_PER_LOOK);
    }
}

static void drain_for_face(struct marker *marker) {
    drain(marker->condemned & trains.condemned, false);
}

// Also keeps a long scan of roots or pages from overflowing the stacks.
static bool out_of_time_or_room(void) {
    const struct mark_stack *stack = &core.marker->stack;
    return (stack->depth > stack->room / 2 && !drain(false, true)) || out_of_time();
}

static const char *scan_small_roots(void) {
    big_roots_forget();
    return core.policy->mark_roots(core.marker);
}

static bool is_young(const struct block *block) {
    return pages_chunk(unit_of(block) / CHUNK_UNITS)->young & bit(unit_of(block) % CHUNK_UNITS);
}

// Blocks that will be allocated from again soon stay unprotected.
static bool stays_dirty(const struct block *unit) {
    const struct block *block = block_of_unit(unit);
    if (block->state == BLOCK_CURRENT || heap.kinds[block->kind].unstable)
        return true;
    if (!pass.first_try || !block_is_small(block) || !is_young(block) || pass.spared_count == MAX_SPARED)
        return false;
    if (pass.spared_count == 0 || pass.spared[pass.spared_count - 1] != unit_of(unit))
        pass.spared[pass.spared_count++] = (uint32_t)unit_of(unit);
    return true;
}

// Time spent on pages that stay dirty is no progress, so it does not count against the budget.
static bool scan_dirty_piece(uintptr_t begin, uintptr_t end) {
    const struct block *unit = unit_at(begin);
    if (!unit->labels || unit->scan == SCAN_NOTHING)
        return true;
    const struct block *block = block_of_unit(unit);
    if (block->state == BLOCK_DEAD || block->state == BLOCK_LEAVING)
        return true;
    uint64_t began = os_now();
    trains_scan_pages(core.marker, begin, end);
    bool protect = !stays_dirty(unit);
    if (protect)
        barrier_protect(begin, end);
    uint64_t spent = os_now() - began;
    slice.minor_time += spent;
    pass.protected_time += protect ? spent : 0;
    return pass.protected_time < pass.budget;
}

static void protect_blocks_that_filled(void) {
    uint64_t began = os_now();
    for (size_t i = 0; i < pass.spared_count; i++)
        if (block_of_unit(&heap.blocks[pass.spared[i]])->state == BLOCK_FULL)
            barrier_protect(unit_start(pass.spared[i]), unit_start(pass.spared[i] + 1));
    barrier_flush();
    slice.minor_time += os_now() - began;
}

static void finish_minor(bool ends_step) {
    struct marker *marker = core.marker;
    marker->condemned = trains.young | (ends_step ? trains.condemned : 0);
    marker->drain = drain_for_face;
    if (core.policy->after_mark) {
        core.policy->after_mark(marker);
        mark_drain(marker);
    }
    marker->drain = NULL;
    marker->condemned = trains.young | trains.condemned;
    struct reclaim reclaim = core_reclaim(YOUNG_LABELS);
    reclaim_young(&reclaim);
    protect_blocks_that_filled();
    bool part_of_full = ends_step && slice.whole;
    stats.collections[COLLECTION_MINOR] += !part_of_full;
    stats.reclaimed[part_of_full ? COLLECTION_FULL : COLLECTION_MINOR] += reclaim.reclaimed;
    if (!ends_step)
        return;
    stats.collections[slice.whole ? COLLECTION_FULL : COLLECTION_TRAIN]++;
    slice.reclaim = core_reclaim(trains.condemned);
    trains_end(marker, slice.reclaim.action == ACTION_LIMBO);
    slice.phase = STEP_RECLAIM;
    slice.cursor = 0;
}

// Gives the work that follows a part that could not be cut short some time of its own.
static void allow_at_least(uint64_t time) {
    if (slice.deadline != UINT64_MAX)
        slice.deadline = max_size(slice.deadline, os_now() + time);
}

const char *slice_minor(bool first_try, bool *completed) {
    *completed = false;
    if (slice.afresh && (slice.phase == STEP_ROOTS || slice.phase == STEP_PAGES))
        return slice_step();
    slice.has_scanned = false;
    bool closing = slice.phase == STEP_CLOSING;
    uint64_t budget = slice.deadline - min_size(os_now(), slice.deadline);
    slice.minor_time = 0;
    // There is no point in looking for more while the last try's work remains.
    if (!drain(closing, true))
        return NULL;
    if (!barrier_renew()) {
        slice.barrier_failed = true;
        return NULL;
    }
    pass.first_try = first_try;
    pass.protected_time = pass.spared_count = 0;
    pass.budget = max_size(slice.deadline - min_size(os_now(), slice.deadline), budget / 4);
    uint64_t asked = os_now();
    enum dirty_pass result = barrier_each_dirty(scan_dirty_piece);
    if (result == DIRTY_ALL_SEEN)
        slice.asking_time = os_now() - asked - slice.minor_time;
    barrier_flush();
    slice.barrier_failed = result == DIRTY_FAILED;
    if (result != DIRTY_ALL_SEEN)
        return NULL;

    const char *failure = scan_small_roots();
    allow_at_least(max_size(budget - min_size(slice.minor_time, budget), budget / 4));
    uint64_t began = os_now();
    bool finished = false;
    if (!failure)
        failure = big_roots_scan_dirty(core.marker, out_of_time_or_room, &finished);
    *completed = !failure && finished && drain(false, true);
    slice.minor_time += os_now() - began;
    if (*completed)
        finish_minor(closing && drain(true, true));
    return failure;
}

void slice_begin_step(size_t trains_condemned, bool whole) {
    slice.afresh = trains_bytes() == 0;
    if (slice.afresh)
        trains_remember_permanent();
    trains_condemn(core.marker, trains_condemned);
    slice.phase = STEP_ROOTS;
    slice.cursor = 0;
    slice.whole = whole;
}

static const char *step_through_roots(void) {
    // The roots may say which are big only once the barrier knows that its descriptors are good.
    if (!barrier_renew()) {
        slice.barrier_failed = true;
        return NULL;
    }
    uint64_t budget = slice.deadline - min_size(os_now(), slice.deadline);
    const char *failure = scan_small_roots();
    allow_at_least(budget / 2);
    bool finished = false;
    if (!failure)
        failure = big_roots_scan_from(core.marker, &slice.cursor, out_of_time_or_room, &finished);
    if (!failure && finished) {
        slice.phase = STEP_PAGES;
        slice.cursor = 0;
    }
    return failure;
}

static void step_through_pages(void) {
    size_t pages = heap.span / PAGE_BYTES;
    for (bool first = true; drain(true, true) && (first || !out_of_time()); first = false) {
        if (slice.cursor == pages) {
            slice.phase = STEP_CLOSING;
            return;
        }
        for (size_t found = 0; slice.cursor < pages && found < PAGES_PER_LOOK; slice.cursor++) {
            if (!(trains.remembered[slice.cursor] & trains.condemned))
                continue;
            uintptr_t page = heap.base + slice.cursor * PAGE_BYTES;
            trains_scan_pages(core.marker, page, page + PAGE_BYTES);
            found++;
        }
    }
}

static void step_through_reclaim(void) {
    size_t units = heap.span / UNIT_BYTES;
    size_t reclaimed = slice.reclaim.reclaimed;
    // The list of dead blocks may have been swept since.
    slice.reclaim.last_dead = 0;
    do {
        for (size_t found = 0; slice.cursor < units && found < UNITS_PER_LOOK; slice.cursor++) {
            if (!(trains.cars[slice.cursor] & trains.ended))
                continue;
            trains.cars[slice.cursor] &= ~trains.ended;
            if (heap.blocks[slice.cursor].labels)
                reclaim_block(&slice.reclaim, block_of_unit(&heap.blocks[slice.cursor]));
            found++;
        }
    } while (slice.cursor < units && !out_of_time());
    stats.reclaimed[slice.whole ? COLLECTION_FULL : COLLECTION_TRAIN] += slice.reclaim.reclaimed - reclaimed;
    if (slice.cursor < units)
        return;
    trains_release(core.marker);
    slice.phase = STEP_NONE;
}

const char *slice_step(void) {
    const char *failure = NULL;
    slice.has_scanned = false;
    if (slice.phase == STEP_ROOTS && drain(true, true))
        failure = step_through_roots();
    if (slice.phase == STEP_PAGES)
        step_through_pages();
    else if (slice.phase == STEP_CLOSING)
        drain(true, true);
    else if (slice.phase == STEP_RECLAIM)
        step_through_reclaim();
    return failure;
}
