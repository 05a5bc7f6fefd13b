#include "collector/trains/minor.h"

#include "base/assert.h"
#include "collector/stats.h"
#include "collector/trains/barrier.h"
#include "collector/trains/big_roots.h"
#include "collector/trains/remembered.h"
#include "collector/trains/slice.h"
#include "collector/trains/trains.h"
#include "heap/block_supply.h"
#include "heap/page_heap.h"
#include "platform/os.h"

// Twice the units of the biggest nursery, as blocks that are partly full hold less.
enum { MAX_SPARED = 4096 };
// However long the parts before it took, each part of a try gets this share of the budget, so that every try advances.
enum { LEAST_SHARE = 4 };

// The state of one pass over the dirty pages. Only the progress lasts from one try to the next.
static struct {
    struct minor *minor;
    uint64_t budget;
    uint64_t protected_time; // spent on pages that the next pass will not see again
    struct progress heap, roots;
    size_t spared_count;
    uint32_t spared[MAX_SPARED]; // units of the nursery that were left unprotected
} pass;

static bool is_young(const struct block *block) {
    return pages_chunk(unit_of(block) / CHUNK_UNITS)->young & bit(unit_of(block) % CHUNK_UNITS);
}

// Blocks that will be allocated from again soon stay unprotected, and so do those that no dirty bit speaks for.
static bool stays_dirty(const struct block *unit) {
    const struct block *block = block_of_unit(unit);
    if (block->state == BLOCK_CURRENT || heap.kinds[block->kind].unstable)
        return true;
    if (!pass.minor->spares_nursery || !block_is_small(block) || !is_young(block) || pass.spared_count == MAX_SPARED)
        return false;
    if (pass.spared_count == 0 || pass.spared[pass.spared_count - 1] != unit_of(unit))
        pass.spared[pass.spared_count++] = (uint32_t)unit_of(unit);
    return true;
}

// Time spent on pages that stay dirty is no progress, so it does not count against the budget.
static bool scan_dirty_piece(uintptr_t begin, uintptr_t end) {
    const struct block *unit = unit_at(begin);
    const struct block *block = block_of_unit(unit);
    if (block->state == BLOCK_DEAD || block->state == BLOCK_LEAVING)
        return true;
    uint64_t began = os_now();
    remembered_scan_dirty(core.marker, begin, end);
    bool protect = !stays_dirty(unit);
    if (protect) {
        barrier_protect(begin, end);
        progress_note(&pass.heap, begin, end);
    }
    uint64_t spent = os_now() - began;
    *(heap.kinds[block->kind].unstable ? &pass.minor->fixed_time : &pass.minor->marking_time) += spent;
    pass.protected_time += protect ? spent : 0;
    return pass.protected_time < pass.budget;
}

static bool scan_dirty_pages(struct minor *minor, uint64_t budget) {
    pass.minor = minor;
    pass.budget = budget;
    pass.protected_time = pass.spared_count = 0;
    uint64_t began = os_now();
    enum dirty_pass result = barrier_renew() ? barrier_each_dirty(scan_dirty_piece) : DIRTY_FAILED;
    if (result == DIRTY_ALL_SEEN)
        minor->asking_time = os_now() - began - minor->marking_time - minor->fixed_time;
    barrier_flush();
    slice.barrier_failed = result == DIRTY_FAILED;
    return result == DIRTY_ALL_SEEN;
}

static void protect_blocks_that_filled(void) {
    for (size_t i = 0; i < pass.spared_count; i++)
        if (block_of_unit(&heap.blocks[pass.spared[i]])->state == BLOCK_FULL)
            barrier_protect(unit_start(pass.spared[i]), unit_start(pass.spared[i] + 1));
    barrier_flush();
}

static void drain_for_face(struct marker *marker) {
    slice_drain(marker->condemned & step.condemned ? DRAIN_ALL : DRAIN_YOUNG);
}

// The face sees as condemned only what is about to be reclaimed.
static void let_face_mark(struct minor *minor, bool ends_step) {
    struct marker *marker = core.marker;
    uint64_t deadline = slice.deadline;
    slice.deadline = UINT64_MAX;
    marker->condemned = trains.young | (ends_step ? step.condemned : 0);
    marker->drain = drain_for_face;
    core_send(EVENT_MARK_END);
    uint64_t began = os_now();
    if (core.policy->after_mark)
        core.policy->after_mark(marker);
    mark_drain(marker);
    if (!mark_is_minor(marker))
        minor->face_time = max_size(os_now() - began, 1);
    marker->drain = NULL;
    slice.deadline = deadline;
}

// The heap lists only the blocks with new objects as young.
static void list_aged_blocks(label_set condemned) {
    for (size_t unit = 0; condemned && unit < trains.span / UNIT_BYTES; unit++) {
        if (trains.cars[unit] & condemned) {
            trains.cars[unit] &= ~condemned;
            block_note_young(&heap.blocks[unit]);
        }
    }
}

static void reclaim_the_young(struct minor *minor) {
    label_set aged = ages_condemned();
    list_aged_blocks(aged);
    struct reclaim reclaim = core_reclaim(YOUNG_LABELS | aged);
    reclaim_young(&reclaim);
    minor->found = reclaim.reclaimed + reclaim.unconfirmed;
    minor->for_probation = reclaim.action == ACTION_PROBATION && !reclaim.admits_no_more ? reclaim.unconfirmed : 0;
    // What a step put in limbo dies here, and the step gets the credit.
    size_t confirmed = min_size(step.limbo_bytes, reclaim.reclaimed);
    step.limbo_bytes = 0;
    stats.reclaimed[step.whole ? COLLECTION_FULL : COLLECTION_TRAIN] += confirmed;
    stats.reclaimed[COLLECTION_MINOR] += reclaim.reclaimed - confirmed;
    stats.collections[COLLECTION_MINOR]++;
}

static void complete(struct minor *minor) {
    bool ends_step = step.phase == STEP_CLOSING && slice_drain(DRAIN_ALL);
    // The step's survivors may have led to more young ones.
    if (!slice_drain(DRAIN_YOUNG))
        return;
    let_face_mark(minor, ends_step);
    uint64_t began = os_now();
    reclaim_the_young(minor);
    protect_blocks_that_filled();
    minor->marking_time += os_now() - began;
    ages_advance(minor->room_for_aged);
    if (ends_step)
        step_end_marking();
    trains.all_may_be_young = false;
    trains_tell_marker(core.marker);
    minor->completed = true;
    minor->ended_step = ends_step;
}

static const char *scan_and_complete(struct minor *minor) {
    uint64_t budget = slice_time_left();
    bool finished = scan_dirty_pages(minor, budget);
    uint64_t began = os_now();
    // A face that was told of a collection expects its roots to be asked for, though this try cannot complete.
    const char *failure = finished || core.policy->on_event ? slice_scan_small_roots() : NULL;
    minor->fixed_time += os_now() - began;
    if (failure || !finished)
        return failure;
    slice_allow_at_least(max_size(budget - min_size(minor->marking_time, budget), budget / LEAST_SHARE));
    began = os_now();
    failure = big_roots_scan_dirty(core.marker, &pass.roots, slice_is_over, &finished);
    finished = !failure && finished && remembered_scan_for_aged(core.marker, slice_is_over) && slice_drain(DRAIN_YOUNG);
    minor->marking_time += os_now() - began;
    if (finished)
        complete(minor);
    return failure;
}

const char *minor_try(struct minor *minor) {
    ASSERT(!mark_stack_has_work(&core.marker->stack));
    // The first try may pass over pages and leave them dirty, so it counts for nothing.
    pass.heap = (struct progress){.reached = minor->tries > 2 ? pass.heap.reached : 0};
    pass.roots = (struct progress){.reached = minor->tries > 2 ? pass.roots.reached : 0};
    const char *failure = scan_and_complete(minor);
    minor->outrun = !minor->completed && pass.heap.again + pass.roots.again > pass.heap.fresh + pass.roots.fresh;
    return failure;
}
