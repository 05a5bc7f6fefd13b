// Entering and leaving incremental mode, and the course of one of its pauses.
#include "collector/trains/incremental.h"

#include "collector/schedule/growth.h"
#include "collector/schedule/pace.h"
#include "collector/schedule/slices.h"
#include "collector/stats.h"
#include "collector/trains/barrier.h"
#include "collector/trains/slice.h"
#include "collector/trains/tracer.h"
#include "collector/trains/trains.h"
#include "collector/trains/verify.h"
#include "platform/os.h"

// Under the collector's lock. The trains take over the marker only at the first pause, and again after each full
// collection; until then core.trains says which labels are in use.
static struct {
    bool started;
    bool leaving;
    bool needs_all_dirty; // because everything is about to be sent back to the nursery
    uint8_t survivors;    // of the last full collection, if nothing has been marked since; else LABEL_FREE
} mode;

static void before_use(uintptr_t start, size_t size) {
    growth_count_allocation(size);
    barrier_unprotect(start, start + size);
}

// Hands the marker back for full collections. The world is stopped.
static void stop_trains(void) {
    tracer_stop();
    bool cut_off = tracer_was_cut_off();
    tracer_forget_cut_off();
    mode.survivors = LABEL_FREE;
    mode.needs_all_dirty = true;
    if (!mode.started)
        return;
    // A stray pointer must not revive garbage, some of whose targets are already gone.
    slice_begin(UINT64_MAX);
    if (step.phase == STEP_RECLAIM)
        step_advance();
    core.trains = core.unfreed_trains = trains_stop(core.marker);
    if (cut_off) {
        heap_unmark(ALL_TRAINS);
        core.trains = core.unfreed_trains = 0;
    }
    mode.started = false;
}

bool collector_enable_incremental(void) {
    enum reclaimable reclaimable = core_reclaimable();
    if (core.incremental || (reclaimable != RECLAIM_LOST && reclaimable != RECLAIM_CONFIRMED))
        return core.incremental;
    heap_lock_all();
    if (barrier_start(core.policy->may_mprotect) != BARRIER_NONE) {
        heap.before_use = before_use;
        heap.before_release = trains_before_release;
        heap.tracks_writes = true;
        core.before_full = stop_trains;
        mode.leaving = mode.needs_all_dirty = false;
        mode.survivors = LABEL_FREE;
        slices_start();
        RELAXED_STORE(core.incremental, true);
    }
    heap_unlock_all();
    return core.incremental;
}

bool collector_is_incremental(void) {
    return RELAXED_LOAD(core.incremental);
}

bool collector_protects_pages(void) {
    return collector_is_incremental() && barrier_method() == BARRIER_MPROTECT;
}

void collector_set_pause_budget(uint64_t nanoseconds) {
    slices_set_budget(nanoseconds);
}

// The world is stopped.
static void leave(void) {
    stop_trains();
    heap_unmark(ALL_TRAINS);
    core.trains = core.unfreed_trains = 0;
    slice.barrier_failed = false;
    barrier_stop();
    heap.tracks_writes = false;
    core.before_full = NULL;
    RELAXED_STORE(core.incremental, false);
    pace_start();
}

static bool must_leave(void) {
    return mode.leaving || slice.barrier_failed || core_reclaimable() != core.policy->reclaimable;
}

bool incremental_is_on(void) {
    if (core.incremental && must_leave()) {
        tracer_stop();
        if (!collector_pause()) {
            leave();
            collector_resume();
        }
    }
    return core.incremental;
}

void collector_disable_incremental(void) {
    mode.leaving = true;
    incremental_is_on();
}

void incremental_after_fork(void) {
    if (core.incremental && barrier_start(core.policy->may_mprotect) == BARRIER_NONE)
        slice.barrier_failed = true;
}

static const char *prepare_trains(bool afresh) {
    struct marker *marker = core.marker;
    marker->rules = core.policy->pointers;
    if (afresh)
        stop_trains();
    if (!mode.started && mode.needs_all_dirty && barrier_start(core.policy->may_mprotect) == BARRIER_NONE)
        slice.barrier_failed = true;
    if (must_leave())
        return "incremental mode is ending";
    if (!mode.started && (mode.started = trains_start(marker, mode.survivors)))
        mode.needs_all_dirty = false;
    return mode.started && trains_resume(marker) ? NULL : "no memory is left for the collector";
}

static const char *collect_young(bool eager) {
    struct minor minor = slices_minor();
    const char *failure = minor_try(&minor);
    if (!failure && !minor.completed)
        core_send(EVENT_MARK_END);
    if (minor.ended_step)
        verify_remembered_sets();
    slices_after_minor(&minor, eager);
    return failure;
}

static void advance(void) {
    bool reclaiming = step.phase == STEP_RECLAIM;
    size_t reclaimed = step.reclaim.reclaimed;
    step_advance();
    if (reclaiming)
        slices_after_reclaim(step.reclaim.reclaimed - reclaimed);
}

static const char *work(enum task task, bool eager) {
    slice_begin(slices_budget(task));
    if (task == TASK_ADVANCE) {
        advance();
        return NULL;
    }
    core_send(EVENT_MARK_START);
    if (task == TASK_MINOR)
        return collect_young(eager);
    const char *failure = step_through_roots();
    if (!failure) {
        advance();
        core_send(EVENT_MARK_END);
    }
    return failure;
}

// What the caller needs to know of the trains, which are the tracer's again once the pause is over.
struct aftermath {
    bool traced, soon, busy;
};

static const char *work_in_pause(enum task task, bool eager, bool afresh, struct aftermath *after) {
    const char *failure = prepare_trains(afresh);
    if (failure)
        return failure;
    failure = work(task, eager);
    core_verify();
    verify_trains();
    struct urgency urgency = slices_settle();
    after->busy = slices_are_under_way();
    after->traced = !failure && tracer_hand_over();
    after->soon = after->traced ? urgency.helped : urgency.alone;
    return failure;
}

// Only a pause that looks at the roots is a collection to the face, and sends it events.
static struct aftermath pause_once(bool eager) {
    bool afresh = tracer_was_cut_off();
    enum task task = afresh || !mode.started ? TASK_MINOR : slices_choose(eager);
    bool announced = task != TASK_ADVANCE;
    if (announced)
        core_send(EVENT_START);
    uint64_t began = os_now();
    struct aftermath after = {0};
    const char *failure = collector_pause();
    if (!failure) {
        failure = work_in_pause(task, eager, afresh, &after);
        collector_resume();
    }
    if (after.traced)
        tracer_wake();
    uint64_t length = os_now() - began;
    stats_count_pause(length);
    if (failure) {
        (announced ? core_skip : stats_count_skip)(failure);
        slices_back_off();
        return (struct aftermath){0};
    }
    slices_next(after.soon, length);
    if (announced) {
        core_send(EVENT_RECLAIM_START);
        core_send(EVENT_RECLAIM_END);
        core_send(EVENT_END);
    }
    return after;
}

bool incremental_work(bool eager) {
    if (!tracer_try_to_stop() && !eager && slices_put_off())
        return true;
    // A program that allocates in big strides has passed the time for several pauses, and gets them while they are
    // short.
    uint64_t began = os_now();
    for (size_t missed = eager ? 0 : slices_pauses_missed();; missed--) {
        tracer_stop();
        struct aftermath after = pause_once(eager);
        if (!missed || !after.soon || os_now() - began >= slices_budget(TASK_ADVANCE) / 2)
            return after.busy;
    }
}

bool incremental_collect_all(int (*give_up)(void), struct outcome *outcome) {
    tracer_stop();
    bool done = full_collect(give_up, outcome);
    if (done) {
        mode.survivors = (uint8_t)lowest_bit(core.trains);
        mode.needs_all_dirty = false;
    }
    if (!mode.started)
        slices_start();
    return done;
}
