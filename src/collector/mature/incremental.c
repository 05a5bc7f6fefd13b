// What each incremental pause does, and when one is due. Allocation sets the pace: a full nursery calls for a minor
// collection, and each byte that it promotes puts the train steps in debt.
#include "collector/mature/incremental.h"

#include "collector/mature/barrier.h"
#include "collector/mature/slice.h"
#include "collector/mature/trains.h"
#include "collector/stats.h"
#include "heap/page_heap.h"
#include "platform/os.h"

#define MIN_NURSERY (1 * MB)
#define MAX_NURSERY (64 * MB)
// Allocation between two pauses while there is work to catch up on.
#define QUANTUM (128 * KB)
// With fewer old bytes than this, steps are not paced by promotion.
#define MIN_OLD (4 * MB)
enum {
    // Bytes that steps must move for each byte promoted. A lap then ends before the old objects have grown by the
    // inverse of this, which bounds the garbage that waits.
    LAP_RATE = 7,
    QUIET_LAP_RATE = 1, // for a program that frees, while steps find nothing
    MAX_QUANTA = 4,
    AGING_DIVISOR = 16, // old objects die even if nothing is promoted
};

// Under the collector's lock, except `allocated` and `pause_at`.
static struct {
    uint64_t budget;
    bool started; // the trains have taken over the marker
    bool leaving;
    bool back_stop;

    size_t allocated; // bytes of blocks drawn on, ever
    size_t pause_at;
    size_t minor_at; // `allocated` at the last minor collection
    size_t step_at;  // and at the start of the last step
    size_t nursery;
    unsigned tries; // at the present minor collection

    ptrdiff_t debt;
    size_t width;           // trains to condemn at the next step
    size_t condemned_bytes; // by the present step
    size_t next_bytes;      // in the oldest train that it did not condemn, when it began
    size_t fruitless;       // bytes condemned since a step last found garbage
} mode = {.back_stop = true, .nursery = 2 * MIN_NURSERY, .width = 1};

static void before_use(uintptr_t start, size_t size) {
    __atomic_fetch_add(&mode.allocated, size, __ATOMIC_RELAXED);
    barrier_unprotect(start, start + size);
}

bool collector_enable_incremental(void) {
    enum reclaimable reclaimable = core_reclaimable();
    if (core.incremental || (reclaimable != RECLAIM_LOST && reclaimable != RECLAIM_CONFIRMED))
        return core.incremental;
    heap_lock_all();
    if (barrier_start(core.policy->may_mprotect) != BARRIER_NONE) {
        heap.before_use = before_use;
        heap.tracks_writes = true;
        mode.minor_at = mode.allocated;
        mode.pause_at = mode.allocated + mode.nursery;
        mode.leaving = false;
        RELAXED_STORE(core.incremental, true);
    }
    heap_unlock_all();
    return core.incremental;
}

bool collector_is_incremental(void) {
    return RELAXED_LOAD(core.incremental);
}

void collector_set_pause_budget(uint64_t nanoseconds) {
    mode.budget = min_size(nanoseconds, 3600 * NS_PER_S);
}

void incremental_use_back_stop(bool use) {
    mode.back_stop = use;
}

// The world is stopped.
static void leave(void) {
    slice.deadline = UINT64_MAX;
    if (slice.phase == STEP_RECLAIM)
        slice_step();
    if (mode.started) {
        trains_stop(core.marker);
        core.trains = core.unfreed_trains = 0;
    }
    slice = (struct slice){0};
    barrier_stop();
    heap.tracks_writes = false;
    mode.started = false;
    RELAXED_STORE(core.incremental, false);
}

static bool must_leave(void) {
    return mode.leaving || slice.barrier_failed || core_reclaimable() != core.policy->reclaimable;
}

bool incremental_is_on(void) {
    if (core.incremental && must_leave() && !collector_pause()) {
        leave();
        collector_resume();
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

bool incremental_is_due(size_t request) {
    return RELAXED_LOAD(mode.allocated) + request >= RELAXED_LOAD(mode.pause_at);
}

// If the program outruns the collector, pauses lengthen rather than memory growing without bound.
static uint64_t budget_now(void) {
    size_t allowance = max_size(heap.in_use / 8, 16 * MB);
    size_t young = mode.allocated - mode.minor_at;
    size_t behind = young - min_size(young, mode.nursery) + (mode.debt > 0 ? (size_t)mode.debt / LAP_RATE : 0);
    return mode.budget * (1 + min_size(behind / allowance * (behind / allowance), 1000000));
}

// Asking for the dirty pages of a big heap takes time however few there are, so a minor collection may work for as
// long again. One odd measurement must not make a long pause.
static uint64_t minor_allowance(void) {
    return min_size(slice.asking_time, heap.mapped / KB);
}

// The nursery is as big as can usually be collected in one pause.
static void resize_nursery(void) {
    uint64_t budget = mode.budget + minor_allowance();
    if (mode.tries > 1 || slice.minor_time > budget * 7 / 8)
        mode.nursery -= mode.nursery / 16;
    else if (slice.minor_time < budget * 6 / 8)
        mode.nursery += mode.nursery / 16;
    mode.nursery = max_size(min_size(mode.nursery, min_size(heap.in_use / 32 + 3 * MB, MAX_NURSERY)), MIN_NURSERY);
}

static void begin_step(size_t width, bool whole) {
    width = min_size(width, trains.count);
    mode.condemned_bytes = 0;
    for (size_t i = 0; i < width; i++)
        mode.condemned_bytes += trains.bytes[trains.order[i]];
    slice_begin_step(width, whole);
    mode.step_at = mode.allocated;
    mode.next_bytes = trains.bytes[trains.order[width]];
}

// A structure that runs from new to old rolls forward one train a step, and is traced each time. Condemning twice as
// many trains each time makes that a few tracings; the limit, all of them, is the back-stop.
static void choose_width(void) {
    bool rolled = trains.bytes[trains.order[0]] - mode.next_bytes > mode.condemned_bytes / 2 && !slice.whole;
    mode.width = rolled && mode.back_stop ? 2 * mode.width : 1;
}

// The marker's stack of young objects must be empty, as its entries name trains.
static void begin_step_if_due(bool eager) {
    if (trains_bytes() < MIN_OLD) {
        // A program that counts on collection may be waiting for a finaliser, however small its heap. A token debt
        // begins a step, or keeps one going.
        bool aged = core.policy->expects_garbage && mode.allocated - mode.step_at >= MIN_OLD;
        mode.debt = aged || slice.phase != STEP_NONE;
    }
    if (slice.phase == STEP_NONE && (eager || mode.debt > 0))
        begin_step(mode.width, mode.width > 1 && mode.width >= trains.count);
}

static const char *minor(bool eager) {
    bool closing = slice.phase == STEP_CLOSING;
    bool completed;
    const char *failure = slice_minor(mode.tries++ == 0, &completed);
    if (!completed)
        return failure;
    size_t young = mode.allocated - mode.minor_at;
    if (young >= mode.nursery)
        resize_nursery();
    mode.tries = 0;
    mode.minor_at = mode.allocated;
    bool quiet = !core.policy->expects_garbage && mode.fruitless > trains_bytes();
    mode.debt += (ptrdiff_t)(trains.promoted * (quiet ? QUIET_LAP_RATE : LAP_RATE) + young / AGING_DIVISOR);
    trains.promoted = 0;
    if (closing && slice.phase == STEP_RECLAIM)
        choose_width();
    begin_step_if_due(eager);
    return NULL;
}

static const char *step(void) {
    bool judging = slice.phase == STEP_RECLAIM;
    const char *failure = slice_step();
    if (!judging || slice.phase != STEP_NONE)
        return failure;
    size_t found = slice.reclaim.reclaimed + slice.reclaim.unconfirmed;
    mode.fruitless = found > mode.condemned_bytes / 32 ? 0 : mode.fruitless + mode.condemned_bytes;
    // False pointers are noticed as their pages are scanned, which takes a lap.
    static size_t lap;
    lap += mode.condemned_bytes;
    if (lap >= trains_bytes()) {
        blacklist_expire();
        lap = 0;
    }
    return NULL;
}

static const char *work(bool eager) {
    slice.deadline = os_now() + budget_now();
    bool nursery_full = mode.allocated - mode.minor_at >= mode.nursery;
    bool step_can_go_on = slice.phase != STEP_NONE && slice.phase != STEP_CLOSING;
    if (step_can_go_on && !nursery_full && !mode.tries) {
        const char *failure = step();
        if (slice.phase == STEP_NONE)
            begin_step_if_due(false);
        return failure;
    }
    slice.deadline += minor_allowance();
    return minor(eager);
}

static const char *work_to_the_end(bool eager) {
    (void)eager;
    slice.deadline = UINT64_MAX;
    const char *failure = NULL;
    // What a step under way has marked may have died since, so everything is condemned afresh.
    if (slice.phase == STEP_RECLAIM)
        step();
    trains_stop(core.marker);
    trains_start(core.marker);
    begin_step(SIZE_MAX, true);
    mode.tries = 0;
    while (slice.phase != STEP_NONE && !failure && !slice.barrier_failed)
        failure = slice.phase == STEP_CLOSING ? minor(false) : step();
    mode.debt = 0;
    return failure;
}

static const char *work_in_pause(const char *(*task)(bool eager), bool eager) {
    struct marker *marker = core.marker;
    marker->rules = core.policy->pointers;
    if (must_leave())
        return "incremental mode is ending";
    if (!mode.started)
        mode.started = trains_start(marker);
    if (!mode.started || !trains_resume(marker))
        return "no memory is left for the collector";
    core_send(EVENT_MARK_START);
    const char *failure = task(eager);
    core_send(EVENT_MARK_END);
    mode.debt -= (ptrdiff_t)trains.moved;
    trains.moved = 0;
    core_verify();
    return failure;
}

static bool pause_for(const char *(*task)(bool eager), bool eager) {
    core_send(EVENT_START);
    uint64_t budget = max_size(budget_now(), 1);
    uint64_t began = os_now();
    const char *failure = collector_pause();
    if (!failure) {
        failure = work_in_pause(task, eager);
        collector_resume();
    }
    uint64_t length = os_now() - began;
    stats_count_pause(length);
    // Where the parts that cannot be sliced make pauses long, they also come less often.
    size_t quantum = QUANTUM * max_size(min_size(length / budget, MAX_QUANTA), 1);
    size_t now = RELAXED_LOAD(mode.allocated);
    // Closing a step takes a minor collection, which is worth bringing forward only when the steps are well behind.
    ptrdiff_t tolerated = slice.phase == STEP_CLOSING ? (ptrdiff_t)mode.condemned_bytes / 2 : 0;
    bool pressing = mode.tries || slice.phase == STEP_RECLAIM || (mode.debt > tolerated && slice.phase != STEP_NONE);
    if (failure) {
        core_skip(failure);
        // Whatever stood in the way may last.
        RELAXED_STORE(mode.pause_at, now + max_size(mode.nursery, now - mode.minor_at));
        return false;
    }
    RELAXED_STORE(mode.pause_at, pressing ? now + quantum : mode.minor_at + mode.nursery);
    core_send(EVENT_RECLAIM_START);
    core_send(EVENT_RECLAIM_END);
    core_send(EVENT_END);
    return true;
}

bool incremental_work(bool eager) {
    return pause_for(work, eager) && (mode.tries || slice.phase != STEP_NONE);
}

bool incremental_collect_all(int (*give_up)(void), struct outcome *outcome) {
    if (give_up && give_up())
        return false;
    uint64_t reclaimed = stats_reclaimed();
    bool done = pause_for(work_to_the_end, false) && !slice.barrier_failed;
    *outcome = (struct outcome){
        .scanned = trains_bytes(), .reclaimed = stats_reclaimed() - reclaimed, .in_use = RELAXED_LOAD(heap.in_use)};
    return done;
}
