// When probation does what. Its work follows each collection in short steps, taken as the program allocates: a census,
// then batches that are written and committed, and the end of the oldest probations if there are too many.
#include "base/meta.h"
#include "collector/core.h"
#include "collector/notice.h"
#include "collector/probation/internal.h"
#include "collector/schedule/pace.h"
#include "collector/snapshot/snapshot.h"
#include "collector/stats.h"
#include "collector/trains/incremental.h"
#include "collector/whole_process.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"
#include "platform/os.h"

// In incremental mode, less than this is not worth a census.
#define LEAST_NEWS (2 * MB)
// What may wait to be written, beyond what one collection finds, before the program is slowed down.
#define SLACK (8 * MB)
// It then waits once for this much growth.
#define THROTTLE_STEP (256 * KB)
// Roughly what a leaking process takes besides its heap: labels, and the writers' buffers and copies.
#define OVERHEAD (24 * MB)
enum {
    // Of a cgroup's limit: what the process takes when probation is cramped, and how much of it must be lost. The rest
    // is for what is lost before the next two collections.
    CRAMPED_PER_CENT = 90,
    STUCK_PER_CENT = 15,
    CHUNKS_WITHOUT_WORKER = 2, // in one batch: a few milliseconds of writing
    LOOK_FOR_WORKER_NS = 200000,
    // The program is held back to a byte in this many nanoseconds, times the square of how far behind the disk is.
    THROTTLE_NS_PER_BYTE = 4,
    MOST_THROTTLE_FACTOR = 16,
    LONGEST_NAP_NS = 1000000,
};

struct probation probation;

// Under the collector's lock. `busy`, `next_step`, `backlog` and `slack` are also read without it.
static struct {
    bool busy;
    bool hides_pointers;   // set at any time
    uint64_t next_step;    // leaves the program as much time as the last step took
    size_t found;          // heap.found_lost at the start of the last census
    size_t census, review; // the next chunk of each
    enum urgency urgency;
    size_t backlog, slack;
    size_t uncounted; // found lost since the last census that was finished, so not yet in the backlog
    // Any thread may set these.
    size_t throttled_at; // heap.used when the program was last held back
    uint64_t held_until; // when the last thread to be held back may go on
} schedule;

void probation_start(void) {
    probation.limit = core.options->probation;
    if (!probation.limit)
        return;
    place_start();
    stats.probation = "disk";
}

bool probation_is_on(void) {
    return probation.limit != 0;
}

bool probation_may_reuse(void) {
    return !RELAXED_LOAD(schedule.hides_pointers);
}

void probation_note_hiding(const char *evidence) {
    if (__atomic_exchange_n(&schedule.hides_pointers, true, __ATOMIC_SEQ_CST))
        return;
    RELAXED_STORE(stats.hides_pointers, evidence);
    notice_give(NOTICE_HIDING,
                "the program hides pointers: %s. No harm was done. What it loses is still set aside, but never reused",
                evidence);
}

static void publish(void) {
    size_t resident = 0;
    for (size_t chunk = 0; chunk < probation.chunks; chunk++)
        resident += pages_chunk(chunk)->has_lost ? term_of(chunk)->lost_bytes : 0;
    stats.lost_resident = resident;
    stats.set_aside_bytes = min_size(aside_totals.on_disk, stats_reclaimed());
}

void probation_survey(void) {
    if (aside_totals.on_disk && core_reclaimable() == RECLAIM_CONFIRMED)
        touches_survey();
}

void probation_wake(void) {
    if (!probation.limit || !RELAXED_LOAD(heap.found_lost))
        return;
    lock_acquire(&heap.lock);
    if (set_aside_cover() && meta_grow(TABLE_PROBATION, pages_chunk_count() * sizeof(struct term)))
        probation.chunks = pages_chunk_count();
    lock_release(&heap.lock);
    probation.limit = max_size(min_size(core.options->probation, scratch_mapping_limit() / LIMIT_SHARE), 1);
    touches_start();
    probation.round++;
    RELAXED_STORE(schedule.throttled_at, heap.used);
    // Collections can follow each other too closely for a census to end. What they find is then taken to need writing,
    // which holds the program back until one does.
    RELAXED_STORE(schedule.backlog, schedule.backlog + schedule.uncounted);
    schedule.uncounted = heap.found_lost - schedule.found;
    RELAXED_STORE(schedule.found, heap.found_lost);
    schedule.census = schedule.review = 0;
    RELAXED_STORE(schedule.slack,
                  pace_room(SLACK + (core_wants_workers() ? min_size(pace_headroom(), pace_live()) : 0)));
    RELAXED_STORE(schedule.busy, true);
}

// With no disk, memory is given back only when a probation ends, so the program must not outrun that work either.
static void set_backlog(size_t to_set_aside) {
    RELAXED_STORE(schedule.backlog, to_set_aside + expire_backlog());
}

static void take_census(uint64_t deadline) {
    struct census census;
    if (schedule.census == 0 && heap.found_lost >= pace_room(LEAST_NEWS))
        place_choose(CHUNK_BYTES);
    lock_acquire(&heap.lock);
    for (; schedule.census < probation.chunks; schedule.census++) {
        if (!pages_chunk(schedule.census)->has_lost || term_of(schedule.census)->in_batch)
            continue;
        choose_count(schedule.census, &census);
        term_keep_if_early(schedule.census);
        if (os_now() >= deadline) {
            schedule.census++;
            break;
        }
    }
    lock_release(&heap.lock);
    if (schedule.census == probation.chunks) {
        schedule.uncounted = 0;
        set_backlog(choose_backlog());
    }
}

static bool is_droppable(size_t chunk) {
    const struct term *term = term_of(chunk);
    return term->droppable && !term->in_batch && term->rest_until <= probation.clock;
}

static bool review_is_due(void) {
    for (; schedule.review < probation.chunks; schedule.review++) {
        const struct chunk *chunk = pages_chunk(schedule.review);
        if (is_droppable(schedule.review) || chunk->aside != chunk->bare ||
            (chunk->bare & (chunk->old_blacklist | chunk->new_blacklist)))
            return true;
    }
    return false;
}

static bool tidying_is_due(void) {
    return !snapshot_is_pending() && (review_is_due() || expire_next(schedule.urgency) != SIZE_MAX);
}

// These three need the world stopped. The first two do one piece of work, and return whether there was any.
static bool commit_one(void) {
    struct batch *batch = batch_find_written();
    if (batch)
        batch_commit_one(batch);
    return batch != NULL;
}

static bool tidy_one(void) {
    size_t chunk = SIZE_MAX;
    if (snapshot_is_pending())
        return false;
    if (!review_is_due()) {
        if ((chunk = expire_next(schedule.urgency)) != SIZE_MAX)
            expire_chunk(chunk, schedule.urgency);
    } else if (is_droppable(chunk = schedule.review++)) {
        batch_drop_unchanged(chunk);
    } else {
        set_aside_review_labels(chunk);
    }
    return chunk != SIZE_MAX;
}

// The chunks that a batch is to be filled with.
struct choice {
    struct batch *batch;
    size_t chunks[BATCH_CHUNKS], count;
};

// Stopping the world means reading every mapping, and each file is one, so a pause does every kind of work that is due.
static void work_until(uint64_t deadline, const struct choice *choice) {
    touches_note_threads();
    touches_survey();
    for (size_t i = 0; i < choice->count && (i == 0 || os_now() < deadline); i++)
        batch_add(choice->batch, choice->chunks[i]);
    for (bool any = true; any;) {
        any = commit_one();
        // Probation is ended early for no more chunks than need be.
        any = (tidy_one() || any) && os_now() < deadline && schedule.urgency == EXPIRE_IF_FULL;
    }
}

static bool pause_and_work(const struct choice *choice) {
    uint64_t began = os_now();
    if (collector_pause())
        return false;
    // This very pause may have found that the kernel holds on to the program's memory.
    bool allowed = core_reclaimable() == RECLAIM_CONFIRMED;
    probation.has_device = process_has_device();
    size_t before = heap.in_use;
    if (allowed)
        work_until(max_size(core_deadline(began), began + core_usual_pause() / 2), choice);
    heap_report_arenas();
    core_verify();
    pace_discount(before, heap.in_use);
    incremental_discount(before, heap.in_use);
    collector_resume();
    stats_count_pause(os_now() - began);
    return allowed;
}

static bool is_behind(void) {
    return RELAXED_LOAD(schedule.backlog) > RELAXED_LOAD(schedule.slack);
}

// A second worker takes a processor from the program, so there is one only if the first would not soon catch up.
static void choose(struct choice *choice, bool all) {
    if (!(choice->batch = batch_find_empty()) || (batches_under_way() && schedule.backlog < schedule.slack / 4))
        return;
    size_t backlog;
    choice->count = choose_chunks(choice->chunks, BATCH_CHUNKS, all, &backlog);
    set_backlog(backlog);
}

// A process that had one thread at the pause just made still has one, as that thread is here.
static bool write_without_worker(struct batch *batch, const char *directory) {
    uint64_t began = os_now();
    bool pauses = core.had_threads;
    if (pauses && collector_pause()) {
        batches_abandon(false);
        return false;
    }
    batch_write(batch, directory);
    if (pauses) {
        collector_resume();
        stats_count_pause(os_now() - began);
    }
    retire_finish();
    return true;
}

enum progress { PROGRESS_MADE, PROGRESS_AWAITED, PROGRESS_NONE };

// With `all`, whatever can be set aside is.
static enum progress step(bool all) {
    if (core_reclaimable() != RECLAIM_CONFIRMED || memory_is_parents())
        return PROGRESS_NONE;
    if (schedule.census < probation.chunks) {
        take_census(core_deadline(os_now()));
        publish();
        return PROGRESS_MADE;
    }
    struct choice choice = {0};
    choose(&choice, all);
    if (!choice.count && !batch_find_written() && !tidying_is_due())
        return batches_under_way() ? PROGRESS_AWAITED : PROGRESS_NONE;
    bool in_worker = choice.count && !all && core_wants_workers();
    if (!in_worker)
        choice.count = min_size(choice.count, CHUNKS_WITHOUT_WORKER);
    const char *directory = choice.count ? place_choose(choice.count * CHUNK_BYTES) : NULL;
    if (!pause_and_work(&choice))
        return PROGRESS_NONE;
    bool begun = !choice.count || batch_is_empty(choice.batch) ||
                 (in_worker && batch_start_worker(choice.batch, directory)) ||
                 write_without_worker(choice.batch, directory);
    publish();
    return begun ? PROGRESS_MADE : PROGRESS_NONE;
}

// A big request stands for many small ones, each of which would have brought a step.
static void work(size_t request) {
    uint64_t began = os_now();
    enum progress progress;
    size_t steps = 1 + request / MB;
    while ((progress = step(false)) == PROGRESS_MADE && (--steps > 0 || (is_behind() && !core_wants_workers())))
        steps += steps == 0;
    uint64_t now = os_now();
    RELAXED_STORE(schedule.next_step, progress == PROGRESS_AWAITED ? now + LOOK_FOR_WORKER_NS : core_next_turn(began));
    if (progress == PROGRESS_NONE) {
        if (!memory_is_parents())
            batches_abandon(false);
        if (!core_wants_workers())
            retire_finish();
        RELAXED_STORE(schedule.backlog, 0);
        RELAXED_STORE(schedule.busy, false);
    }
}

static void work_if_due(size_t request) {
    if ((request >= MB || os_now() >= RELAXED_LOAD(schedule.next_step)) && collector_try_lock()) {
        work(request);
        collector_unlock();
    }
}

// How long to hold back a program that is losing memory faster than the disk takes it.
static uint64_t throttle_time(void) {
    size_t used = RELAXED_LOAD(heap.used);
    size_t since = RELAXED_LOAD(schedule.throttled_at);
    if (is_behind() && used >= since && used < since + THROTTLE_STEP)
        return 0;
    RELAXED_STORE(schedule.throttled_at, used);
    size_t times =
        min_size(RELAXED_LOAD(schedule.backlog) / max_size(RELAXED_LOAD(schedule.slack), 1), MOST_THROTTLE_FACTOR);
    return is_behind() ? (used - min_size(since, used)) * THROTTLE_NS_PER_BYTE * times * times : 0;
}

// Threads wait one after another. If they waited side by side, enough of them would outrun any disk.
static uint64_t take_turn(uint64_t now, uint64_t delay) {
    uint64_t last = RELAXED_LOAD(schedule.held_until);
    while (!__atomic_compare_exchange_n(&schedule.held_until, &last, max_size(last, now) + delay, true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        continue;
    return max_size(last, now) + delay;
}

static void throttle(void) {
    uint64_t delay = throttle_time();
    if (!delay)
        return;
    for (uint64_t now = os_now(), end = take_turn(now, delay); now < end && is_behind(); now = os_now()) {
        nap(min_size(end - now, LONGEST_NAP_NS));
        work_if_due(0);
    }
    if (!is_behind())
        RELAXED_STORE(schedule.held_until, 0);
}

void probation_poll(size_t request) {
    if (!probation.limit)
        return;
    if (RELAXED_LOAD(heap.found_lost) - RELAXED_LOAD(schedule.found) >= LEAST_NEWS && collector_try_lock()) {
        probation_wake();
        collector_unlock();
    }
    if (!RELAXED_LOAD(schedule.busy))
        return;
    work_if_due(request);
    throttle();
}

static bool set_all_aside(void) {
    size_t before = aside_totals.on_disk;
    probation_wake();
    for (enum progress progress; (progress = step(true)) != PROGRESS_NONE;)
        if (progress == PROGRESS_AWAITED)
            nap(LONGEST_NAP_NS);
    return aside_totals.on_disk > before;
}

bool probation_make_room(size_t request, bool at_heap_limit) {
    if (!probation.limit || !probation.chunks || core_reclaimable() != RECLAIM_CONFIRMED)
        return false;
    if (at_heap_limit && set_all_aside())
        return true;
    batches_abandon(false);
    snapshot_abandon(false);
    probation.round++;
    uint64_t before = probation.expired;
    schedule.urgency = at_heap_limit ? EXPIRE_IN_MEMORY : EXPIRE_ANY;
    while (probation.expired - before < max_size(request, SLACK) && expire_next(schedule.urgency) != SIZE_MAX &&
           pause_and_work(&(struct choice){0}))
        retire_finish();
    schedule.urgency = EXPIRE_IF_FULL;
    publish();
    return probation.expired > before;
}

bool probation_is_cramped(void) {
    size_t limit = probation.chunks ? pace_cgroup_limit() : SIZE_MAX;
    size_t stuck = stats.lost_resident - min_size(schedule.backlog, stats.lost_resident);
    bool near = heap.used + min_size(OVERHEAD, limit / 3) >= limit / 100 * CRAMPED_PER_CENT;
    if (!near || stuck < limit / 100 * STUCK_PER_CENT || !probation_may_reuse())
        return false;
    notice_give(NOTICE_CRAMPED, "memory is close to %s, so some lost blocks are reused without probation",
                "the cgroup's limit");
    return true;
}

bool probation_is_busy(void) {
    return RELAXED_LOAD(schedule.busy);
}

void probation_report(void) {
    if (probation.limit && !probation.clock)
        place_choose(CHUNK_BYTES);
}

bool probation_settle(void) {
    bool any = batches_under_way() != 0;
    batches_abandon(false);
    return any;
}

void probation_after_fork(void) {
    batches_abandon(true);
}
