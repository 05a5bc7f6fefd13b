// The collector's state, its start, and what a pause is. What starts a collection is in schedule/.
#include "collector/collector.h"

#include "base/meta.h"
#include "collector/collection.h"
#include "collector/core.h"
#include "collector/notice.h"
#include "collector/probation/probation.h"
#include "collector/schedule/pace.h"
#include "collector/schedule/schedule.h"
#include "collector/snapshot/snapshot.h"
#include "collector/stats.h"
#include "collector/trains/incremental.h"
#include "heap/arena.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/threads/stop.h"
#include "platform/threads/tasks.h"

struct core core;
const char collector_heap_is_busy[] = "the heap is in use";

enum reclaimable core_reclaimable(void) {
    enum reclaimable reclaimable = core.policy->reclaimable;
    if (reclaimable == RECLAIM_NOTHING || !RELAXED_LOAD(core.keeps_unfreed))
        return reclaimable;
    return heap.settings.quick_free ? RECLAIM_NOTHING : RECLAIM_FREED;
}

// No allocation would fail first: the kernel would kill a process. So what is newly lost is then reused.
static bool is_short_of_memory(void) {
    if (!schedule_is_short_of_memory() || !probation_may_be_waived())
        return false;
    notice_give(NOTICE_SHORT_OF_MEMORY, "memory is close to %s, so some lost blocks are reused without probation",
                "the cgroup's limit");
    return true;
}

struct reclaim core_reclaim(label_set condemned) {
    static const enum action actions[] = {
        [RECLAIM_LOST] = ACTION_RECLAIM,
        [RECLAIM_CONFIRMED] = ACTION_LIMBO,
        [RECLAIM_FREED] = ACTION_KEEP,
        [RECLAIM_NOTHING] = ACTION_KEEP,
    };
    enum action action = actions[core_reclaimable()];
    if (action == ACTION_LIMBO && probation_is_on() && !(core.waives_probation && probation_may_be_waived()))
        action = ACTION_PROBATION;
    return (struct reclaim){condemned, action, .any_quarantined = action != ACTION_RECLAIM && !heap.settings.quick_free,
                            .admits_no_more = action == ACTION_PROBATION && is_short_of_memory(),
                            .on_lost = core.policy->on_lost};
}

void core_send(enum event event) {
    if (core.policy->on_event)
        core.policy->on_event(event);
}

void core_skip(const char *reason) {
    stats_count_skip(reason);
    core_send(EVENT_SKIPPED);
}

void core_verify(void) {
    const char *fault = core.options->verify ? heap_verify() : NULL;
    if (!fault && core.options->verify)
        fault = probation_verify();
    if (fault)
        print_fatal("the heap is damaged: it is not true that %s", fault);
}

static const char *prepare(void) {
    if (!core.marker && !(core.marker = marker_make(MARK_STACK_ENTRIES)))
        return "no memory is left for the collector";
    return core.policy->prepare ? core.policy->prepare() : NULL;
}

// The heap is locked.
static const char *stop_world(bool (*lock_metadata)(void)) {
    const char *failure = collector_heap_is_busy;
    if (lock_metadata()) {
        // With signals open, a handler could run the program, or another collector could stop this thread.
        core.signal_mask = os_block_signals();
        failure = core.policy->stop_world();
        meta_unlock();
        if (!failure && (failure = prepare()))
            core.policy->start_world();
        if (failure)
            os_restore_signals(core.signal_mask);
    }
    if (failure)
        heap_unlock_all();
    return failure;
}

static bool wait_for_metadata(void) {
    meta_lock();
    return true;
}

const char *collector_pause(void) {
    heap_lock_all();
    return stop_world(wait_for_metadata);
}

const char *collector_try_pause(void) {
    return heap_try_lock_all() ? stop_world(meta_try_lock) : collector_heap_is_busy;
}

uint64_t core_pause_budget(void) {
    double nanoseconds = core.options->pause_ms * NS_PER_MS;
    return nanoseconds < 3600 * NS_PER_S ? (uint64_t)nanoseconds : 3600 * NS_PER_S;
}

uint64_t core_deadline(uint64_t began) {
    uint64_t now = os_now();
    return now + max_size(core_pause_budget(), now - began);
}

void collector_resume(void) {
    stats.mark_stack_overflows += core.marker->overflows;
    core.marker->overflows = 0;
    RELAXED_STORE(core.had_threads, stop_count() > 0);
    core.policy->start_world();
    heap_unlock_all();
    os_restore_signals(core.signal_mask);
}

bool collector_start(struct policy *policy, const struct options *options) {
    core.options = options;
    core.policy = policy;
    policy->heap.huge_pages = options->huge_pages;
    policy->heap.stress = options->stress != 0;
    if (!heap_start(&policy->heap))
        return false;
    if (options->max_heap)
        heap.limit = options->max_heap;
    arena_on_tick = schedule_tick;
    stats_start(options);
    pace_start();
    notice_start();
    if (policy->has_whole_process && policy->reclaimable == RECLAIM_CONFIRMED)
        probation_start();
    collector_set_pause_budget(core_pause_budget());
    if (options->incremental)
        collector_enable_incremental();
    return true;
}

// A handler that forks or exits would wait for ever for a lock that its own thread holds.
static uint64_t defer_signals(void) {
    return core.policy && core.policy->defers_signals ? os_defer_signals() : UINT64_MAX;
}

static void undefer_signals(uint64_t mask) {
    if (mask != UINT64_MAX)
        os_restore_signals(mask);
}

void collector_lock(void) {
    uint64_t mask = defer_signals();
    lock_acquire(&core.lock);
    core.mask_before_lock = mask;
}

bool collector_try_lock(void) {
    uint64_t mask = defer_signals();
    if (!lock_try(&core.lock)) {
        undefer_signals(mask);
        return false;
    }
    core.mask_before_lock = mask;
    return true;
}

void collector_unlock(void) {
    uint64_t mask = core.mask_before_lock;
    lock_release(&core.lock);
    undefer_signals(mask);
}

bool collector_memory_is_short(void) {
    return core.memory_is_short;
}

uintptr_t collector_stack_top(void) {
    return core.stack_top;
}

bool collector_stop_reclaiming(const char *reason) {
    const char *none = NULL;
    bool first =
        __atomic_compare_exchange_n(&stats.stopped_because, &none, reason, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    __atomic_store_n(&core.keeps_unfreed, true, __ATOMIC_SEQ_CST);
    return first;
}

bool collector_note_hiding(const char *evidence) {
    if (probation_is_on())
        probation_note_hiding(evidence);
    return probation_is_on();
}

// Deferring signals around the heap's locks too would cost too much. But with one thread, only the code that this
// fork's handler has interrupted can hold one; as on glibc, both processes go on with it when the handler returns.
void collector_before_fork(void) {
    collector_lock();
    probation_before_fork();
    bool locked = heap_try_lock_all();
    if (locked && !meta_try_lock()) {
        heap_unlock_all();
        locked = false;
    }
    core.forked_inside_heap = !locked && tasks_count() == 1;
    if (!locked && !core.forked_inside_heap) {
        heap_lock_all();
        meta_lock();
    }
    if (!core.forked_inside_heap && core.policy)
        collection_before_fork();
}

void collector_after_fork_in_parent(void) {
    if (!core.forked_inside_heap) {
        meta_unlock();
        heap_unlock_all();
    }
    collector_unlock();
}

void collector_after_fork_in_child(void) {
    memory_is_parents(); // notes whose the memory is now
    marker_forget_helpers();
    stats_after_fork();
    snapshot_abandon();
    schedule_after_fork();
    if (core.forked_inside_heap) {
        // The rest needs a heap that is not in the middle of a change.
        collector_stop_reclaiming("the process was forked by a signal handler that had interrupted malloc or free");
        core.policy->reclaimable = RECLAIM_NOTHING;
    } else {
        meta_unlock();
        heap_after_fork();
        incremental_after_fork();
        probation_after_fork();
        heap_unlock_all();
    }
    collector_unlock();
}

void collector_report(void) {
    if (!core.options)
        return;
    probation_report();
    stats_report(core.options);
}
