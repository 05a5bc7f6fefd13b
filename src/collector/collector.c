// The collector's entry points: what starts a collection, and what a pause is.
#include "collector/collector.h"

#include "base/meta.h"
#include "collector/core.h"
#include "collector/mature/incremental.h"
#include "collector/pace.h"
#include "collector/stats.h"
#include "heap/arena.h"
#include "platform/memory.h"
#include "platform/os.h"

struct core core;
static size_t stress_bytes;

enum reclaimable core_reclaimable(void) {
    enum reclaimable reclaimable = core.policy->reclaimable;
    if (reclaimable == RECLAIM_NOTHING || !RELAXED_LOAD(core.hides_pointers))
        return reclaimable;
    return heap.settings.quick_free ? RECLAIM_NOTHING : RECLAIM_FREED;
}

struct reclaim core_reclaim(label_set condemned) {
    static const enum action actions[] = {
        [RECLAIM_LOST] = ACTION_RECLAIM,
        [RECLAIM_CONFIRMED] = ACTION_LIMBO,
        [RECLAIM_FREED] = ACTION_KEEP,
        [RECLAIM_NOTHING] = ACTION_KEEP,
    };
    enum action action = actions[core_reclaimable()];
    return (struct reclaim){condemned, action, .any_quarantined = action != ACTION_RECLAIM && !heap.settings.quick_free,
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
    const char *failure = "the heap is in use";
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
    return heap_try_lock_all() ? stop_world(meta_try_lock) : "the heap is in use";
}

void collector_resume(void) {
    stats.mark_stack_overflows += core.marker->overflows;
    core.marker->overflows = 0;
    core.policy->start_world();
    heap_unlock_all();
    os_restore_signals(core.signal_mask);
}

static bool collect(int (*give_up)(void), size_t request) {
    uint64_t began = os_now();
    size_t in_use = RELAXED_LOAD(heap.in_use);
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
    pace_after(in_use, request, done ? &outcome : NULL, began);
    return done;
}

enum task { TASK_FULL, TASK_SLICE, TASK_EAGER_SLICE };

static NOINLINE bool run_below(enum task task, int (*give_up)(void), size_t request) {
    core.stack_top = (uintptr_t)__builtin_frame_address(0);
    return task == TASK_FULL ? collect(give_up, request) : incremental_work(task == TASK_EAGER_SLICE);
}

// Every collection comes through here, so that the caller's registers are on its stack.
static NOINLINE bool run(enum task task, int (*give_up)(void), size_t request) {
    CPU_SPILL_REGISTERS();
    bool result = run_below(task, give_up, request);
    CPU_HOLD(result); // not a tail call
    return result;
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

static bool may_collect(void) {
    return core.policy->reclaimable != RECLAIM_NOTHING && (!core.policy->may_collect || core.policy->may_collect());
}

// Housekeeping by the clock. No thread of ours exists, so it happens when the program next calls us.
static void tick(bool can_collect) {
    uint64_t now = os_now();
    if (can_collect && pace_is_overdue(now) && !core.incremental && collector_try_lock()) {
        size_t before = RELAXED_LOAD(heap.in_use);
        bool done = pace_is_overdue(now) && may_collect() && run(TASK_FULL, core.policy->give_up, 0);
        collector_unlock();
        // A program this quiet will not want it all back soon.
        if (done && RELAXED_LOAD(heap.in_use) < before / 2)
            heap_trim();
    }
    heap_decay(now);
}

// A caller of free may hold a face's lock, or expect no callback.
static void tick_in_free(void) {
    tick(false);
}

static void collect_if_due(size_t request) {
    size_t stress = core.options->stress;
    bool forced = stress && __atomic_add_fetch(&stress_bytes, request, __ATOMIC_RELAXED) >= stress;
    if (!forced && !(RELAXED_LOAD(core.incremental) ? incremental_is_due(request) : pace_is_due(request)))
        return;
    if (!may_collect())
        return;
    collector_lock();
    // Another thread may have collected meanwhile, or forbidden it.
    forced = forced && RELAXED_LOAD(stress_bytes) >= stress;
    if (!may_collect()) {
        forced = false;
    } else if (incremental_is_on()) {
        if (forced || incremental_is_due(request))
            run(forced ? TASK_EAGER_SLICE : TASK_SLICE, NULL, 0);
    } else if (forced || pace_is_still_due(request)) {
        run(TASK_FULL, core.policy->give_up, request);
    }
    if (forced)
        RELAXED_STORE(stress_bytes, 0);
    collector_unlock();
}

void core_poll(size_t request) {
    tick(true);
    collect_if_due(request);
}

void *core_allocate_or_collect(size_t size, size_t alignment, unsigned kind, bool clear) {
    void *object = heap_allocate(size, alignment, kind, clear);
    // Garbage that has to be confirmed takes two.
    for (int attempts = core.policy->reclaimable == RECLAIM_CONFIRMED ? 2 : 1; !object && attempts > 0; attempts--) {
        collector_lock();
        RELAXED_STORE(core.memory_is_short, true);
        if (may_collect())
            run(TASK_FULL, NULL, 0);
        RELAXED_STORE(core.memory_is_short, false);
        // Before the threads that were waiting for the lock can take what was found.
        object = heap_allocate(size, alignment, kind, clear);
        collector_unlock();
    }
    return object;
}

bool collector_start(struct policy *policy, const struct options *options) {
    static struct options kept;
    kept = *options;
    core.options = &kept;
    core.policy = policy;
    policy->heap.huge_pages = options->huge_pages;
    policy->heap.stress = options->stress != 0;
    if (!heap_start(&policy->heap))
        return false;
    if (options->max_heap)
        heap.limit = options->max_heap;
    arena_on_tick = tick_in_free;
    stats_start(options);
    pace_start();
    collector_set_pause_budget((uint64_t)(options->pause_ms * NS_PER_MS));
    if (options->incremental)
        collector_enable_incremental();
    return true;
}

void collector_lock(void) {
    lock_acquire(&core.lock);
}

bool collector_try_lock(void) {
    return lock_try(&core.lock);
}

void collector_unlock(void) {
    lock_release(&core.lock);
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
    __atomic_store_n(&core.hides_pointers, true, __ATOMIC_SEQ_CST);
    return first;
}

void collector_before_fork(void) {
    collector_lock();
    heap_lock_all();
    meta_lock();
}

void collector_after_fork_in_parent(void) {
    meta_unlock();
    heap_unlock_all();
    collector_unlock();
}

void collector_after_fork_in_child(void) {
    meta_unlock();
    memory_is_parents(); // notes whose the memory is now
    heap_after_fork();
    marker_forget_helpers();
    stats_after_fork();
    incremental_after_fork();
    heap_unlock_all();
    collector_unlock();
}

void collector_report(void) {
    if (core.options)
        stats_report(core.options);
}
