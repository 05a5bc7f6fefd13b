#include "collector/collection.h"

#include "collector/notice.h"
#include "collector/probation/probation.h"
#include "collector/schedule/growth.h"
#include "collector/schedule/pace.h"
#include "collector/snapshot/collapse.h"
#include "collector/snapshot/snapshot.h"
#include "collector/stats.h"
#include "collector/trains/incremental.h"
#include "platform/helpers/helper.h"
#include "platform/memory/memory.h"
#include "platform/os.h"

// The world is stopped for a mark that takes up to this many pause budgets, as a concurrent collection would take more
// than that from the program in all. Where every object is garbage in the end, collections follow each other closely
// and the program writes to all the memory that they free. A snapshot then costs far more, and pays only later.
enum { STOP_BUDGETS = 8, GARBAGE_STOP_BUDGETS = 64 };
// No processor that we know of takes longer to scan a byte. A mark too small to be long is never taken for long because
// the machine was busy.
#define SLOWEST_NS_PER_BYTE 1.0
// A mark in place writes to every label, and so takes a byte in 16 at most out of what is shared with a parent. On a
// heap smaller than this, that is too little to be worth a copy.
#define WORTH_SHARING (32 * MB)
// A process that cannot be collected is told so once it has grown by this much, and to twice its size.
#define GROWTH_WORTH_TELLING (64 * MB)

// Under the collector's lock; Those that are stored atomically are also read without it.
static struct {
    bool heap_is_big;        // the last mark was too long for one pause
    bool shares_heap;        // with a parent, so it counts as big however quick its marks are
    size_t aged;             // heap.in_use when a fork last had every object aged
    bool snapshot_failed;    // so the next collection stops the world
    uint64_t last_pause;     // for the last mark, if it was made in one
    size_t lost_counted;     // heap.found_lost when the statistics last took it in
    size_t first_skipped_at; // heap.in_use when collections began to be skipped; 0 if the last one was made
} state;

static double longest_stop(void) {
    return core.options->pause_ms * NS_PER_MS * (core.policy->expects_garbage ? GARBAGE_STOP_BUDGETS : STOP_BUDGETS);
}

static size_t surely_short_bytes(void) {
    double bytes = longest_stop() / SLOWEST_NS_PER_BYTE;
    return bytes < ZONE_BYTES ? (size_t)bytes : ZONE_BYTES;
}

bool core_may_use_helpers(void) {
    return core.policy->has_whole_process && core.options->concurrent_mark;
}

bool core_helpers_may_linger(void) {
    return core_may_use_helpers() && (pace_live() > surely_short_bytes() || core.had_threads);
}

bool collection_is_concurrent(void) {
    return RELAXED_LOAD(state.heap_is_big) && core_may_use_helpers();
}

// A program that is stopped for whole marks gains nothing from much shorter steps, each of which has to stop it again.
uint64_t collection_step_time(void) {
    return max_size(core_pause_budget(), collection_is_concurrent() ? 0 : state.last_pause / 2);
}

void core_before_marking(void) {
    probation_survey();
}

// Only the statistics would otherwise show that a growing process has no protection.
static void tell_if_growing(const char *reason) {
    size_t in_use = RELAXED_LOAD(heap.in_use) + 1;
    size_t since = RELAXED_LOAD(state.first_skipped_at);
    if (!since)
        RELAXED_STORE(state.first_skipped_at, in_use);
    else if (reason && core.policy->has_whole_process && in_use > since + max_size(since, GROWTH_WORTH_TELLING))
        notice_give(NOTICE_NOT_COLLECTING, "memory is growing, and lost blocks cannot be reclaimed because %s", reason);
}

void collection_note_refusal(void) {
    const char *reason = RELAXED_LOAD(stats.stopped_because);
    if (reason)
        tell_if_growing(reason);
}

static void count_lost(void) {
    stats_count_lost(heap.found_lost - state.lost_counted);
    state.lost_counted = heap.found_lost;
}

static void conclude(const struct outcome *outcome) {
    if (outcome) {
        if (!probation_is_on())
            stats.lost_resident = outcome->unconfirmed;
        RELAXED_STORE(state.heap_is_big, state.shares_heap || (outcome->scanned > surely_short_bytes() &&
                                                               (double)outcome->marking_time > longest_stop()));
        state.last_pause = outcome->concurrent || core.incremental ? 0 : outcome->marking_time;
        state.snapshot_failed = false;
    }
    if (outcome && !stats.stopped_because)
        RELAXED_STORE(state.first_skipped_at, 0);
    else
        tell_if_growing(stats.stopped_because ? stats.stopped_because : stats.last_skip);
    pace_after(outcome);
    probation_wake();
}

static bool collect_at_once(int (*give_up)(void)) {
    snapshot_abandon();
    pace_before(os_now());
    struct outcome outcome;
    bool done = false;
    if (core_reclaimable() == RECLAIM_NOTHING) {
        if (stats.stopped_because)
            core_skip(stats.stopped_because);
    } else if (incremental_is_on()) {
        done = incremental_collect_all(give_up, &outcome);
    } else {
        done = full_collect(give_up, &outcome);
    }
    conclude(done ? &outcome : NULL);
    return done;
}

// Marks in one pause if that is short, and otherwise begins to mark beside the program.
static bool collect_unasked(void) {
    if (!core_may_use_helpers() || state.snapshot_failed || core_reclaimable() == RECLAIM_NOTHING || core.incremental)
        return collect_at_once(core.policy->give_up);
    pace_before(os_now());
    // Whether growth is live or lost shows only when it is marked. Where garbage is expected it is taken to be lost.
    size_t most = max_size(surely_short_bytes(), pace_live() + pace_live() / 4);
    if (!state.heap_is_big && !core.policy->expects_garbage && pace_live() + growth_so_far() > most) {
        struct outcome outcome;
        bool too_big;
        bool done = full_collect_if_small(most, &too_big, &outcome);
        RELAXED_STORE(state.heap_is_big, too_big);
        if (!too_big) {
            conclude(done ? &outcome : NULL);
            return done;
        }
    }
    collapse_cancel();
    return !(state.heap_is_big && snapshot_begin()) && collect_at_once(core.policy->give_up);
}

// Returns whether the collection is waiting for the copy.
static bool advance_snapshot(void) {
    struct outcome outcome;
    enum snapshot_progress progress = snapshot_step(&outcome);
    if (progress == SNAPSHOT_DONE) {
        conclude(&outcome);
        collapse_begin();
    }
    state.snapshot_failed = progress == SNAPSHOT_FAILED;
    return progress == SNAPSHOT_WAITING;
}

enum task { TASK_FULL, TASK_UNASKED, TASK_SNAPSHOT, TASK_SLICE, TASK_EAGER_SLICE };

static NOINLINE bool run_below(enum task task, int (*give_up)(void)) {
    core.stack_top = (uintptr_t)__builtin_frame_address(0);
    switch (task) {
    case TASK_FULL:
        return collect_at_once(give_up);
    case TASK_UNASKED:
        return collect_unasked();
    case TASK_SNAPSHOT:
        return advance_snapshot();
    default:
        return incremental_work(task == TASK_EAGER_SLICE);
    }
}

// Every collection comes through here, so that the caller's registers are on its stack.
static NOINLINE bool run(enum task task, int (*give_up)(void)) {
    CPU_SPILL_REGISTERS();
    bool result = run_below(task, give_up);
    CPU_HOLD(result); // not a tail call
    if (heap.found_lost != state.lost_counted) {
        count_lost();
        if (task == TASK_SLICE || task == TASK_EAGER_SLICE)
            probation_wake();
    }
    return result;
}

// A program that changes its user for each request would end every helper before it had finished. So what was
// interrupted is next done without one.
void collector_settle(void) {
    if (!core.options || memory_is_parents())
        return;
    state.snapshot_failed |= snapshot_is_under_way();
    snapshot_abandon();
}

// If the parent ages its objects, the children need not each do so in a private copy of the labels. It is done again
// only once the heap has grown by an eighth, so a program that forks often pays in proportion to its growth.
void collection_before_fork(void) {
    collapse_cancel();
    if (heap.in_use < max_size(WORTH_SHARING, state.aged + state.aged / 8) || !core_may_use_helpers() ||
        core.incremental || core_reclaimable() == RECLAIM_NOTHING)
        return;
    state.aged = heap.in_use;
    snapshot_age_all();
}

void collection_after_fork(void) {
    collapse_cancel();
    state.shares_heap = heap.in_use >= WORTH_SHARING && !core.policy->expects_garbage;
    state.heap_is_big |= state.shares_heap;
}

bool collector_collect(int (*give_up)(void)) {
    return run(TASK_FULL, give_up);
}

bool collection_begin(void) {
    return run(TASK_UNASKED, NULL);
}

enum progress collection_step(void) {
    return run(TASK_SNAPSHOT, NULL) ? PROGRESS_AWAITED : PROGRESS_MADE;
}

bool collection_slice(bool eager) {
    return run(eager ? TASK_EAGER_SLICE : TASK_SLICE, NULL);
}

bool core_may_collect(void) {
    return core.policy->reclaimable != RECLAIM_NOTHING && (!core.policy->may_collect || core.policy->may_collect());
}
