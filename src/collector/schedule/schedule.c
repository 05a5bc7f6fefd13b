#include "collector/schedule/schedule.h"

#include "collector/collection.h"
#include "collector/notice.h"
#include "collector/probation/probation.h"
#include "collector/schedule/growth.h"
#include "collector/schedule/pace.h"
#include "collector/schedule/room.h"
#include "collector/schedule/throttle.h"
#include "collector/snapshot/collapse.h"
#include "collector/snapshot/snapshot.h"
#include "collector/stats.h"
#include "collector/trains/incremental.h"
#include "platform/lock.h"
#include "platform/memory/memory.h"
#include "platform/os.h"

// Between two looks at whether a helper has finished: a few times what a look and a sleep cost.
#define LOOK_FOR_HELPER (NS_PER_MS / 5)
// A big request stands for many small ones, and brings a step for each so many bytes, which take about as long to fill.
#define REQUEST_PER_STEP MB

// Any thread may read these.
static struct {
    uint64_t next_step;  // the time before which none is taken
    size_t stress_bytes; // requested since GLEANER_STRESS last forced a collection
} schedule;

static bool has_steps_to_take(void) {
    return core.policy->has_whole_process && (snapshot_is_under_way() || probation_is_busy() || collapse_is_due());
}

// Memory is short once more is lost, and still in memory, than is left.
static bool is_urgent(size_t request) {
    return room_is_tight(request + RELAXED_LOAD(stats.lost_resident) / 2);
}

// Nothing expires while a copy marks. If copies followed each other without a gap, the files would fill the disk.
static bool collection_may_go_on(void) {
    return snapshot_is_pending() || (snapshot_is_under_way() && !probation_is_expiring());
}

// The first job that can go on does: the collection that is under way, then probation, then joining huge pages.
static enum progress step(bool urgent, uint64_t began) {
    uint64_t deadline = began + collection_step_time();
    enum progress progress = collection_may_go_on() ? collection_step() : PROGRESS_NONE;
    if (progress != PROGRESS_MADE && probation_is_busy()) {
        enum progress next = probation_step(deadline, urgent);
        progress = next < progress ? next : progress;
    }
    if (progress != PROGRESS_MADE && collapse_is_due() && !snapshot_is_under_way()) {
        enum progress next = collapse_step(deadline);
        progress = next < progress ? next : progress;
    }
    return progress;
}

// Afterwards the program gets as long as the steps took, up to the pause budget. Returns whether any work was done.
static bool take_steps(size_t count, bool urgent) {
    if (!collector_try_lock())
        return false;
    uint64_t began = os_now(), now = began;
    enum progress progress = memory_is_parents() ? PROGRESS_NONE : PROGRESS_MADE;
    for (; count > 0 && progress == PROGRESS_MADE; count--, now = os_now())
        progress = step(urgent, now);
    RELAXED_STORE(schedule.next_step,
                  now + (progress == PROGRESS_MADE ? min_size(now - began, core_pause_budget()) : LOOK_FOR_HELPER));
    collector_unlock();
    return progress == PROGRESS_MADE;
}

static bool step_is_due(uint64_t now) {
    return now >= RELAXED_LOAD(schedule.next_step);
}

// A thread that is held back works while it waits. It leaves gaps between the steps only for the sake of other threads.
static void hold_back(size_t request, bool urgent) {
    uint64_t now = os_now();
    for (uint64_t until = throttle_hold(request, now); now < until; now = os_now()) {
        if (!throttle_is_needed(request) || memory_is_parents())
            return;
        if (!((step_is_due(now) || !RELAXED_LOAD(core.had_threads)) && take_steps(1, urgent)))
            nap(min_size(until - now, LOOK_FOR_HELPER));
    }
}

// What the heap is not using goes back at once when there is little room, as other processes may be waiting for it.
static void look_at_limits(uint64_t now) {
    if (!collector_try_lock())
        return;
    room_look(now);
    collector_unlock();
    if (room_is_tight(RELAXED_LOAD(heap.idle)))
        heap_trim();
}

// The last collection's work comes first: a copy would keep in memory the pages that are about to be set aside, and a
// fork is slow until the huge pages are whole again.
static bool growth_calls_for_collection(size_t request, uint64_t now) {
    bool is_full = !RELAXED_LOAD(core.incremental);
    if (is_full && RELAXED_LOAD(heap.in_use) + request < pace_floor())
        return false;
    return growth_is_due(request, is_full && collection_is_concurrent() && has_steps_to_take() ? pace_grace() : 0, now);
}

static bool clock_calls_for_collection(uint64_t now) {
    return pace_is_overdue(now) && !RELAXED_LOAD(core.incremental);
}

static bool stress_calls_for_collection(size_t request) {
    size_t stress = core.options->stress;
    return stress && __atomic_add_fetch(&schedule.stress_bytes, request, __ATOMIC_RELAXED) >= stress;
}

// With the collector's lock. Another thread may have collected while this one waited for it, so all is asked again.
static void collect(size_t request) {
    uint64_t now = os_now();
    bool forced = stress_calls_for_collection(0);
    size_t before = RELAXED_LOAD(heap.in_use);
    bool tight = room_is_tight(before);
    if (forced)
        RELAXED_STORE(schedule.stress_bytes, 0);
    bool is_incremental = incremental_is_on();
    bool due = forced || growth_calls_for_collection(request, now);
    if (is_incremental) {
        if (due)
            collection_slice(forced);
    } else if (due) {
        if (!forced && request < CLEARING_TRIAL && pace_clear_first(now))
            return;
        pace_note_request(request);
        // Until they are swept, dead blocks count against the room.
        if (collection_begin() && tight && room_is_tight(before - min_size(RELAXED_LOAD(heap.in_use), before)))
            heap_trim();
    } else if (clock_calls_for_collection(now)) {
        // A program this quiet will not want it all back soon.
        if (collection_begin() && RELAXED_LOAD(heap.in_use) < before / 2)
            heap_trim();
    }
}

static void collect_if_due(size_t request, uint64_t now) {
    if (snapshot_is_under_way() || !(stress_calls_for_collection(request) ||
                                     growth_calls_for_collection(request, now) || clock_calls_for_collection(now)))
        return;
    if (core_may_collect()) {
        collector_lock();
        if (core_may_collect() && !snapshot_is_under_way())
            collect(request);
        collector_unlock();
    } else {
        collection_note_refusal();
    }
}

// Small requests come so close together that probation shrinks with the room. A big one can take the cgroup over its
// limit in one stride, so the oldest probations end early, as they do before an allocation fails.
static void make_room_for(size_t request) {
    collector_lock();
    room_look(os_now());
    while (room_is_held_by_lost(request) && core_may_collect() && !memory_is_parents() &&
           probation_make_room(request, true)) {
        heap_trim();
        room_look(os_now());
    }
    collector_unlock();
}

void schedule_poll(size_t request) {
    uint64_t now = os_now();
    heap_decay(now);
    if (room_is_stale(request, now) && core.policy->reclaimable != RECLAIM_NOTHING)
        look_at_limits(now);
    collect_if_due(request, now);
    if (has_steps_to_take()) {
        bool urgent = is_urgent(request);
        if (request >= REQUEST_PER_STEP || step_is_due(now))
            take_steps(1 + request / REQUEST_PER_STEP, urgent);
        hold_back(request, urgent);
    }
    if (request >= REQUEST_PER_STEP && room_is_held_by_lost(request))
        make_room_for(request);
    if (core.policy->has_whole_process)
        notice_print_pending();
}

void schedule_tick(void) {
    uint64_t now = os_now();
    heap_decay(now);
    if (has_steps_to_take() && step_is_due(now))
        take_steps(1, is_urgent(0));
    if (core.policy->has_whole_process)
        notice_print_pending();
}

void schedule_after_fork(void) {
    collection_after_fork();
    pace_after_fork();
    room_after_fork();
}

bool collector_work_a_little(bool begin) {
    if (incremental_is_on())
        return collection_slice(begin);
    if (growth_calls_for_collection(0, os_now())) {
        pace_note_request(0);
        collector_collect(core.policy->give_up);
    }
    return false;
}
