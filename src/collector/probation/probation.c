// Probation's steps. After each collection a census finds the lost pages, and then short pauses set them aside, put
// files in their place, and end the oldest probations.
#include "base/assert.h"
#include "collector/core.h"
#include "collector/notice.h"
#include "collector/probation/internal.h"
#include "collector/snapshot/snapshot.h"
#include "collector/stats.h"
#include "collector/whole_process.h"
#include "platform/memory/memory.h"
#include "platform/memory/pagemap.h"
#include "platform/memory/scratch.h"
#include "platform/os.h"

// With no disk, what is set aside still takes memory: this, and a third as much that is kept for good.
#define MOST_IN_MEMORY (48 * MB)
// What one pause spends on looking for touches. A chunk takes a few microseconds.
enum { SURVEY_NS = 200000 };
// Between two looks at whether a helper has ended: a few times what a look and a sleep cost.
enum { LOOK_FOR_HELPER_NS = 200000 };
// A pause is worth making for this many of the writer's items, or for its last.
enum { ITEMS_PER_PAUSE = QUEUE_LENGTH / 4 };
// Files outlast some of their pages, so probation is this share of what the disk would hold.
enum { DISK_PER_CENT = 75 };

struct probation probation = {.round = 1};

// Under the collector's lock. `busy`, `backlog` and `reviews_asked` are also used without it.
static struct {
    bool busy;
    size_t backlog;
    bool may_expire;    // something has happened since expiry was last found to have nothing to do
    bool reviews_asked; // the program has used something that is set aside
    bool hiding_is_known;
    bool has_looked; // at whether files may be written, which is not asked until something is to be set aside
    uint64_t rings_seen_idle_at;
    uint64_t counted_at;  // the clock when the last complete census began
    uint64_t counting_at; // and the one that is under way
    uint64_t pause_began;
    size_t in_use; // as the pause began
} steps;

static void set_limits(void) {
    size_t most = max_size(min_size(core.options->probation, scratch_mapping_limit() / LIMIT_SHARE), 1);
    probation.limits[IN_MEMORY] = min_size(most, schedule_room(MOST_IN_MEMORY));
    size_t on_disk = max_size(writer_capacity() / 100 * DISK_PER_CENT, probation.limits[IN_MEMORY]);
    RELAXED_STORE(probation.limits[ON_DISK], min_size(most, on_disk));
}

void probation_start(void) {
    if (!core.options->probation)
        return;
    stats.probation_margin = probation.limits[ON_DISK] = core.options->probation;
    probation.limits[IN_MEMORY] = min_size(core.options->probation, MOST_IN_MEMORY);
    writer_prepare();
    stats.probation = "disk";
}

bool probation_is_on(void) {
    return RELAXED_LOAD(probation.limits[ON_DISK]) != 0;
}

bool probation_writes_when_undumpable(void) {
    return probation_is_on() && core.options->probation_undumpable;
}

void probation_note_hiding(const char *evidence) {
    RELAXED_STORE(steps.reviews_asked, true);
    RELAXED_STORE(steps.busy, true);
    if (__atomic_exchange_n(&probation.hides_pointers, true, __ATOMIC_SEQ_CST))
        return;
    RELAXED_STORE(stats.hides_pointers, evidence);
    notice_give(NOTICE_HIDING,
                "the program hides pointers: %s. No harm was done. What it loses is still set aside, but never reused",
                evidence);
}

// What is set aside may lead to any lost object, and only a trace could tell which.
bool probation_may_be_waived(void) {
    bool any = false;
    for (size_t chunk = 0; chunk < probation.chunks && !any; chunk++)
        any = units_pointed_at(chunk) && (units_pointed_at(chunk) & page_set_units(&pages_chunk(chunk)->aside));
    return !any && !RELAXED_LOAD(probation.hides_pointers) && !process_uses_io_uring();
}

void probation_survey(void) {
    probation.rings.in_use = probation.rings.in_use || (probation_is_on() && process_uses_io_uring());
    if (probation.set_aside[ON_DISK] && core_reclaimable() == RECLAIM_CONFIRMED)
        touches_survey(os_now() + SURVEY_NS);
}

static void look_at_rings(void (*visit_buffer)(uintptr_t begin, uintptr_t end)) {
    rings_look(&probation.rings, visit_buffer);
    if (!probation.rings.may_be_busy)
        steps.rings_seen_idle_at = probation_clock();
}

void probation_wake(void) {
    if (!probation_is_on() || !probation_clock())
        return;
    // The count is read once: the heap is not locked, so another thread may be adding chunks.
    size_t chunks = pages_chunk_count();
    if (meta_grow(TABLE_PROBATION, chunks * sizeof(struct record)))
        probation.chunks = chunks;
    touches_start();
    probation.round++;
    // A request that had ended by then has given its pointer back, and a collection has looked for that since.
    probation.rings_idle_at = steps.rings_seen_idle_at;
    trace_note_collection();
    census_begin();
    steps.may_expire = true;
    RELAXED_STORE(steps.busy, true);
    // Until a census has counted it, all that is new is taken to need writing.
    RELAXED_STORE(steps.backlog, census_backlog() + (writer_is_stalled() ? 0 : probation_clock() - steps.counted_at));
}

bool probation_is_busy(void) {
    return RELAXED_LOAD(steps.busy);
}

bool probation_is_expiring(void) {
    return probation_is_busy() && (trace_is_ending_soon() || (steps.may_expire && expire_is_due(EXPIRE_IN_TIME)));
}

size_t probation_backlog(void) {
    return RELAXED_LOAD(steps.backlog);
}

bool probation_start_helper(struct helper *helper, void (*body)(struct helper *self), char *stack) {
    // Rule 3: a program that has lost nothing gets no helper in its memory, and so no file.
    ASSERT(probation_clock() > 0);
    struct helper_job job = {.kind = HELPER_PROCESS, .body = body, .stack = stack, .stack_bytes = HELPER_STACK_BYTES};
    return helper_is_possible(job.kind) && helper_start(helper, job);
}

void probation_await(struct helper *helper) {
    for (uint64_t deadline = os_now() + STALLED_NS; !helper_has_ended(helper) && os_now() < deadline;)
        nap(LOOK_FOR_HELPER_NS);
}

bool probation_pause(const char *(*pause)(void)) {
    steps.pause_began = os_now();
    if (pause())
        return false;
    steps.in_use = heap.in_use;
    probation.pauses++;
    probation.rings.in_use = probation.rings.in_use || process_uses_io_uring();
    probation.has_device = process_has_device();
    touches_note_threads();
    look_at_rings(touches_note_pinned);
    return true;
}

void probation_resume(void) {
    heap_report_arenas();
    core_verify();
    schedule_discount(steps.in_use, heap.in_use);
    collector_resume();
    stats_count_pause(os_now() - steps.pause_began);
}

static void review_all(void) {
    steps.hiding_is_known = true;
    for (size_t chunk = 0; chunk < probation.chunks; chunk++)
        pages_chunk(chunk)->has_closed |= !page_set_is_empty(&pages_chunk(chunk)->aside);
}

// Stopping the world means reading every mapping, so a pause does some of every kind of work that is due, and may
// take as long over that again. Probation is ended early for no more chunks than need be.
static void work(uint64_t deadline, bool choosing, bool urgent, enum urgency urgency) {
    uint64_t now = os_now();
    deadline = max_size(deadline, now + (now - steps.pause_began));
    touches_survey(now + SURVEY_NS);
    if (probation.no_disk)
        writer_each_unfinished(commit_leave_in_memory);
    do {
        // Expiry is only assumed to give mappings back, so they are counted before more are spent on that assumption.
        mappings_count_if_due();
        bool any = commit_one();
        any = (choosing && choose_one(urgent)) || any;
        steps.may_expire = (steps.may_expire || any) && expire_one(urgency);
        if (!any && !steps.may_expire)
            break;
    } while (os_now() < deadline && urgency == EXPIRE_IN_TIME);
    steps.may_expire = true;
}

static void publish(void) {
    size_t queued = writer_queued_bytes(), in_memory = probation.set_aside[IN_MEMORY];
    stats.lost_resident = census_lost() + in_memory + queued;
    stats.set_aside_bytes = min_size(probation.set_aside[ON_DISK], stats_reclaimed());
    stats.probation_margin = expire_margin();
    // With no disk, memory is given back only when a probation ends, so the program must not outrun that work either.
    size_t excess = steps.may_expire ? in_memory - min_size(probation.limits[IN_MEMORY], in_memory) : 0;
    size_t backlog =
        census_backlog() + (probation.no_disk ? 0 : queued) + excess + (probation_clock() - steps.counted_at);
    RELAXED_STORE(steps.backlog, writer_is_stalled() && !probation.no_disk ? 0 : backlog);
}

static bool take_census(uint64_t deadline) {
    if (census_is_to_begin()) {
        steps.counting_at = probation_clock();
        set_limits();
        look_at_rings(NULL);
        if (steps.has_looked)
            writer_look();
    }
    writer_poll(false);
    enum census_progress progress = census_continue(deadline);
    if (progress == CENSUS_FINISHED)
        steps.counted_at = steps.counting_at;
    return progress != CENSUS_NONE;
}

static enum progress step(uint64_t deadline, bool urgent, enum urgency urgency) {
    if (core_reclaimable() != RECLAIM_CONFIRMED || memory_is_parents() || !probation.chunks)
        return PROGRESS_NONE;
    bool counted = take_census(deadline);
    writer_poll(urgent);
    if (RELAXED_LOAD(probation.hides_pointers) && !steps.hiding_is_known)
        review_all();
    if (__atomic_exchange_n(&steps.reviews_asked, false, __ATOMIC_ACQUIRE) || trace_poll() == TRACE_FINISHED)
        steps.may_expire = true;
    bool choosing = choose_is_due(urgent);
    if (choosing && !steps.has_looked) {
        steps.has_looked = true;
        writer_look();
        writer_poll(urgent);
        return PROGRESS_MADE;
    }
    size_t finished = writer_finished(), unfinished = writer_queued() - finished;
    bool due = (choosing && (probation.no_disk || unfinished <= QUEUE_LENGTH / 2)) || finished >= ITEMS_PER_PAUSE ||
               (finished && (!unfinished || urgent)) || (probation.no_disk && unfinished && writer_queued_bytes()) ||
               (steps.may_expire && (steps.may_expire = expire_is_due(urgency)));
    if (!due) {
        bool awaited = (unfinished && !writer_is_stalled()) || trace_poll() != TRACE_NONE;
        return counted ? PROGRESS_MADE : awaited ? PROGRESS_AWAITED : PROGRESS_NONE;
    }
    if (!probation_pause(collector_pause))
        return PROGRESS_NONE;
    // This very pause may have found a reason to stop reclaiming.
    if (core_reclaimable() == RECLAIM_CONFIRMED)
        work(deadline, choosing, urgent, urgency);
    probation_resume();
    writer_poll(urgent);
    trace_start();
    return PROGRESS_MADE;
}

enum progress probation_step(uint64_t deadline, bool urgent) {
    enum progress progress = step(deadline, urgent, EXPIRE_IN_TIME);
    if (probation.chunks)
        publish();
    if (progress == PROGRESS_NONE) {
        RELAXED_STORE(steps.backlog, 0);
        RELAXED_STORE(steps.busy, false);
    }
    return progress;
}

// Works until `enough` has been reclaimed, or nothing is left to do that is worth a wait.
static void work_urgently(enum urgency urgency, size_t enough) {
    const uint64_t before = probation.reclaimed;
    uint64_t last_progress = os_now();
    probation_wake();
    while (probation.reclaimed - before < enough && os_now() - last_progress < NS_PER_S) {
        enum progress progress = step(os_now() + NS_PER_MS, true, urgency);
        if (progress == PROGRESS_NONE)
            return;
        if (progress == PROGRESS_MADE)
            last_progress = os_now();
        else
            nap(LOOK_FOR_HELPER_NS);
    }
}

bool probation_make_room(size_t request, bool at_heap_limit) {
    const size_t on_disk = heap.on_disk;
    const uint64_t reclaimed = probation.reclaimed;
    if (!probation_is_on() || core_reclaimable() != RECLAIM_CONFIRMED)
        return false;
    snapshot_abandon();
    if (at_heap_limit)
        work_urgently(EXPIRE_IN_TIME, SIZE_MAX);
    if (heap.on_disk <= on_disk || !at_heap_limit)
        work_urgently(at_heap_limit ? EXPIRE_IN_MEMORY : EXPIRE_ANY, max_size(request, CHUNK_BYTES));
    publish();
    return probation.reclaimed > reclaimed || (at_heap_limit && heap.on_disk > on_disk);
}

void probation_before_fork(void) {
    if (!probation.set_aside[ON_DISK] || RELAXED_LOAD(probation.hides_pointers) || memory_is_parents())
        return;
    pagemap_open();
    touches_survey(UINT64_MAX);
    pagemap_close();
}

void probation_after_fork(void) {
    writer_stop(true);
    trace_stop(true);
}
