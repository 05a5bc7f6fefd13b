// What starts a collection, and which kind it is: growth, the clock, or the program's request.
#include "collector/core.h"
#include "collector/notice.h"
#include "collector/probation/probation.h"
#include "collector/schedule/pace.h"
#include "collector/snapshot/collapse.h"
#include "collector/snapshot/snapshot.h"
#include "collector/stats.h"
#include "collector/trains/incremental.h"
#include "heap/arena.h"
#include "platform/helpers/worker.h"
#include "platform/memory/memory.h"
#include "platform/os.h"

// The world is stopped for a mark that takes up to this many pause budgets, as a concurrent collection would take more
// than that from the program in all. Where every object is garbage in the end, collections follow each other closely
// and the program writes to all the memory that they free. A snapshot then costs far more, and pays only later.
enum { STOP_BUDGETS = 8, GARBAGE_STOP_BUDGETS = 64 };
// The same goes for a program that loses memory so fast that marking would take more than one part in this many of the
// time: while a copy marked, the heap would outgrow its live data several times over.
enum { CLOSELY_FOLLOWING = 16 };
// No processor that we know of takes longer to scan a byte. A mark too small to be long is never taken for long because
// the machine was busy.
#define SLOWEST_NS_PER_BYTE 1.0
// Between two looks at whether the copy has finished.
enum { LOOK_FOR_COPY_NS = 200000 };
// A process that cannot be collected is told so once it has grown by this much, and to twice its size.
#define GROWTH_WORTH_TELLING (64 * MB)

static size_t stress_bytes;

// Under the collector's lock; `next_step` is also read without it.
static struct {
    bool heap_is_big;        // the last mark was too long for one pause
    bool snapshot_failed;    // so the next collection stops the world
    bool writers_failed;     // so probation does its own writing until the next collection
    uint64_t began;          // the concurrent collection that is under way
    uint64_t last_began;     // the last one that was made, of either kind
    uint64_t last_pause;     // for its marking
    uint64_t next_step;      // of it; the program gets as much time as the last step took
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

bool core_may_use_workers(void) {
    return core.policy->has_whole_process && core.options->concurrent_mark;
}

bool core_wants_workers(void) {
    return core_may_use_workers() && !state.writers_failed &&
           (pace_live() > surely_short_bytes() || core.had_threads) && worker_is_possible();
}

uint64_t core_usual_pause(void) {
    return state.heap_is_big && core_may_use_workers() ? 0 : state.last_pause;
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

static void count_lost(void) {
    stats_count_lost(heap.found_lost - state.lost_counted);
    state.lost_counted = heap.found_lost;
}

static bool is_too_big_to_stop_for(const struct outcome *outcome, uint64_t since_last) {
    double most = core.options->pause_ms * NS_PER_MS * GARBAGE_STOP_BUDGETS;
    bool floods = outcome->unconfirmed > outcome->scanned / 2 && outcome->marking_time * CLOSELY_FOLLOWING > since_last;
    if (floods && (double)outcome->scanned * SLOWEST_NS_PER_BYTE <= most)
        return false;
    return outcome->scanned > surely_short_bytes() && (double)outcome->marking_time > longest_stop();
}

static void conclude(const struct outcome *outcome, size_t request, uint64_t began) {
    if (outcome) {
        if (!probation_is_on())
            stats.lost_resident = outcome->unconfirmed;
        state.heap_is_big = is_too_big_to_stop_for(outcome, began - max_size(state.last_began, stats.started_at));
        state.last_began = began;
        state.last_pause = outcome->concurrent || core.incremental ? 0 : outcome->marking_time;
        state.snapshot_failed = state.writers_failed = false;
    }
    if (outcome && !stats.stopped_because)
        RELAXED_STORE(state.first_skipped_at, 0);
    else
        tell_if_growing(stats.stopped_because ? stats.stopped_because : stats.last_skip);
    pace_after(request, outcome, began);
    collapse_plan();
    probation_wake();
}

static bool collect_at_once(int (*give_up)(void), size_t request) {
    snapshot_abandon(false);
    uint64_t began = os_now();
    pace_before();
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
    conclude(done ? &outcome : NULL, request, began);
    return done;
}

// Marks in one pause if that is short, and otherwise begins to mark beside the program.
static bool collect_unasked(size_t request) {
    if (!core_may_use_workers() || state.snapshot_failed || core_reclaimable() == RECLAIM_NOTHING || core.incremental)
        return collect_at_once(core.policy->give_up, request);
    uint64_t began = os_now();
    // Whether growth is live or lost shows only when it is marked. Where garbage is expected it is taken to be lost.
    size_t most = max_size(surely_short_bytes(), pace_live() + pace_live() / 4);
    if (!state.heap_is_big && !core.policy->expects_garbage && pace_live() + pace_growth() > most) {
        struct outcome outcome;
        pace_before();
        bool done = full_collect_if_small(most, &state.heap_is_big, &outcome);
        if (!state.heap_is_big) {
            conclude(done ? &outcome : NULL, request, began);
            return done;
        }
    }
    if (!state.heap_is_big || !snapshot_begin())
        return collect_at_once(core.policy->give_up, request);
    state.began = began;
    pace_before();
    RELAXED_STORE(state.next_step, core_next_turn(began));
    return false;
}

// Returns whether the collection is waiting for the copy.
static bool advance_snapshot(void) {
    struct outcome outcome;
    uint64_t began = os_now();
    enum snapshot_progress progress = snapshot_step(&outcome);
    RELAXED_STORE(state.next_step, progress == SNAPSHOT_WAITING ? os_now() + LOOK_FOR_COPY_NS : core_next_turn(began));
    if (progress == SNAPSHOT_DONE)
        conclude(&outcome, 0, state.began);
    state.snapshot_failed = progress == SNAPSHOT_FAILED;
    return progress == SNAPSHOT_WAITING;
}

enum task { TASK_FULL, TASK_UNASKED, TASK_SNAPSHOT, TASK_SLICE, TASK_EAGER_SLICE };

static NOINLINE bool run_below(enum task task, int (*give_up)(void), size_t request) {
    core.stack_top = (uintptr_t)__builtin_frame_address(0);
    switch (task) {
    case TASK_FULL:
        return collect_at_once(give_up, request);
    case TASK_UNASKED:
        return collect_unasked(request);
    case TASK_SNAPSHOT:
        return advance_snapshot();
    default:
        return incremental_work(task == TASK_EAGER_SLICE);
    }
}

// Every collection comes through here, so that the caller's registers are on its stack.
static NOINLINE bool run(enum task task, int (*give_up)(void), size_t request) {
    CPU_SPILL_REGISTERS();
    bool result = run_below(task, give_up, request);
    CPU_HOLD(result); // not a tail call
    if (heap.found_lost != state.lost_counted)
        count_lost();
    return result;
}

// A program that changes its user for each request would end every worker before it had finished. So what was
// interrupted is next done without one.
void collector_settle(void) {
    if (!core.options || memory_is_parents())
        return;
    state.snapshot_failed |= snapshot_is_under_way();
    snapshot_abandon(false);
    state.writers_failed |= probation_settle();
}

bool collector_collect(int (*give_up)(void)) {
    return run(TASK_FULL, give_up, 0);
}

bool collector_work_a_little(bool begin) {
    if (incremental_is_on())
        return run(begin ? TASK_EAGER_SLICE : TASK_SLICE, NULL, 0);
    if (pace_is_still_due(0))
        run(TASK_FULL, core.policy->give_up, 0);
    return false;
}

bool core_may_collect(void) {
    return core.policy->reclaimable != RECLAIM_NOTHING && (!core.policy->may_collect || core.policy->may_collect());
}

// Takes a concurrent collection a step on. A program that has outrun the copy waits for it, a little at each call, or
// to the end if the request alone would take it past the bound.
static void continue_snapshot(size_t request) {
    for (uint64_t wait = pace_delay(request); snapshot_is_under_way() && !memory_is_parents();) {
        bool waiting = true;
        if ((wait || os_now() >= RELAXED_LOAD(state.next_step)) && collector_try_lock()) {
            waiting = snapshot_is_under_way() && run(TASK_SNAPSHOT, NULL, 0);
            collector_unlock();
        }
        if (wait < LOOK_FOR_COPY_NS)
            return;
        if (waiting)
            nap(LOOK_FOR_COPY_NS);
        wait -= LOOK_FOR_COPY_NS;
    }
}

// No thread of ours exists, so a program that has gone quiet is collected when it next calls us.
static void collect_if_overdue(uint64_t now) {
    if (!pace_is_overdue(now) || core.incremental || !collector_try_lock())
        return;
    size_t before = RELAXED_LOAD(heap.in_use);
    bool done = pace_is_overdue(now) && core_may_collect() && !snapshot_is_under_way() && run(TASK_UNASKED, NULL, 0);
    collector_unlock();
    // A program this quiet will not want it all back soon.
    if (done && RELAXED_LOAD(heap.in_use) < before / 2)
        heap_trim();
}

// The last collection's work comes first, unless the heap is far past its trigger: a snapshot would keep in memory the
// pages that are about to be set aside, and a fork is slow until the huge pages are whole again.
static bool is_still_tidying(size_t request) {
    return core_may_use_workers() && state.heap_is_big && (collapse_is_busy() || probation_is_busy()) &&
           !pace_is_far_overdue(request);
}

static void collect_if_due(size_t request) {
    size_t stress = core.options->stress;
    bool forced = stress && __atomic_add_fetch(&stress_bytes, request, __ATOMIC_RELAXED) >= stress;
    if (!forced && !(RELAXED_LOAD(core.incremental) ? incremental_is_due(request) : pace_is_due(request)))
        return;
    if (!core_may_collect()) {
        if (RELAXED_LOAD(stats.stopped_because))
            tell_if_growing(stats.stopped_because);
        return;
    }
    collector_lock();
    // Another thread may have collected meanwhile, or forbidden it.
    forced = forced && RELAXED_LOAD(stress_bytes) >= stress;
    if (!core_may_collect() || snapshot_is_under_way()) {
        forced = false;
    } else if (incremental_is_on()) {
        if (forced || incremental_is_due(request))
            run(forced ? TASK_EAGER_SLICE : TASK_SLICE, NULL, 0);
    } else if (forced || (!is_still_tidying(request) && pace_is_still_due(request))) {
        run(TASK_UNASKED, NULL, request);
    }
    if (forced)
        RELAXED_STORE(stress_bytes, 0);
    collector_unlock();
}

static void look_after_workers(size_t request) {
    if (snapshot_is_under_way())
        continue_snapshot(request);
    else if (request)
        collapse_poll();
    probation_poll(request);
    notice_print_pending();
}

void core_poll(size_t request) {
    uint64_t now = os_now();
    collect_if_overdue(now);
    heap_decay(now);
    if (!snapshot_is_under_way())
        collect_if_due(request);
    if (core.policy->has_whole_process)
        look_after_workers(request);
}

void core_tick_in_free(void) {
    heap_decay(os_now());
    if (core.policy->has_whole_process)
        look_after_workers(0);
}
