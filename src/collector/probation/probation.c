// When probation does what. Its work follows each collection in short steps, taken as the program allocates: a census,
// then batches that are written and committed, and the end of the oldest probations if there are too many.
#include "base/meta.h"
#include "collector/core.h"
#include "collector/notice.h"
#include "collector/probation/internal.h"
#include "collector/schedule/pace.h"
#include "collector/snapshot/snapshot.h"
#include "collector/stats.h"
#include "collector/whole_process.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"
#include "platform/os.h"

// In incremental mode, less than this is not worth a census.
#define LEAST_NEWS (2 * MB)
// The least that is expired to make room.
#define SLACK (8 * MB)
enum { CHUNKS_WITHOUT_WORKER = 2, LONGEST_NAP_NS = 1000000 };

struct probation probation;

// Under the collector's lock. `busy` and `backlog` are also read without it.
static struct {
    bool busy;
    bool hides_pointers;   // set at any time
    size_t found;          // heap.found_lost at the start of the last census
    size_t census, review; // the next chunk of each
    enum urgency urgency;
    size_t backlog;
    size_t uncounted; // found lost since the last census that was finished, so not yet in the backlog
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

static void wake(void) {
    if (!probation.limit || !RELAXED_LOAD(heap.found_lost))
        return;
    lock_acquire(&heap.lock);
    if (set_aside_cover() && meta_grow(TABLE_PROBATION, pages_chunk_count() * sizeof(struct term)))
        probation.chunks = pages_chunk_count();
    lock_release(&heap.lock);
    probation.limit = max_size(min_size(core.options->probation, scratch_mapping_limit() / LIMIT_SHARE), 1);
    touches_start();
    probation.round++;
    // Collections can follow each other too closely for a census to end. What they find is then taken to need writing,
    // which holds the program back until one does.
    RELAXED_STORE(schedule.backlog, schedule.backlog + schedule.uncounted);
    schedule.uncounted = heap.found_lost - schedule.found;
    RELAXED_STORE(schedule.found, heap.found_lost);
    schedule.census = schedule.review = 0;
    RELAXED_STORE(schedule.busy, true);
}

void probation_wake(void) {
    if (!core.incremental || heap.found_lost - schedule.found >= schedule_room(LEAST_NEWS))
        wake();
}

// With no disk, memory is given back only when a probation ends, so the program must not outrun that work either.
static void set_backlog(size_t to_set_aside) {
    RELAXED_STORE(schedule.backlog, to_set_aside + expire_backlog());
}

static void take_census(uint64_t deadline) {
    struct census census;
    if (schedule.census == 0 && heap.found_lost >= schedule_room(LEAST_NEWS))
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

static bool pause_and_work(const struct choice *choice, uint64_t deadline) {
    uint64_t began = os_now();
    if (collector_pause())
        return false;
    // This very pause may have found that the kernel holds on to the program's memory.
    bool allowed = core_reclaimable() == RECLAIM_CONFIRMED;
    probation.has_device = process_has_device();
    size_t before = heap.in_use;
    if (allowed)
        work_until(max_size(core_deadline(began), deadline), choice);
    heap_report_arenas();
    core_verify();
    schedule_discount(before, heap.in_use);
    collector_resume();
    stats_count_pause(os_now() - began);
    return allowed;
}

// A second worker takes a processor from the program, so there is one only if the first would not soon catch up.
static void choose(struct choice *choice, bool all) {
    if (!(choice->batch = batch_find_empty()) ||
        (batches_under_way() && schedule.backlog < schedule_room(pace_allowed_backlog()) / 4))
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

// With `all`, whatever can be set aside is.
static enum progress step(uint64_t deadline, bool all) {
    if (core_reclaimable() != RECLAIM_CONFIRMED || memory_is_parents())
        return PROGRESS_NONE;
    if (schedule.census < probation.chunks) {
        take_census(deadline);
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
    if (!pause_and_work(&choice, deadline))
        return PROGRESS_NONE;
    bool begun = !choice.count || batch_is_empty(choice.batch) ||
                 (in_worker && batch_start_worker(choice.batch, directory)) ||
                 write_without_worker(choice.batch, directory);
    publish();
    return begun ? PROGRESS_MADE : PROGRESS_NONE;
}

enum progress probation_step(uint64_t deadline, bool urgent) {
    enum progress progress = step(deadline, urgent);
    if (progress == PROGRESS_NONE) {
        if (!memory_is_parents())
            batches_abandon(false);
        if (!core_wants_workers())
            retire_finish();
        RELAXED_STORE(schedule.backlog, 0);
        RELAXED_STORE(schedule.busy, false);
    }
    return progress;
}

size_t probation_backlog(void) {
    return RELAXED_LOAD(schedule.backlog);
}

static bool set_all_aside(void) {
    size_t before = aside_totals.on_disk;
    wake();
    for (enum progress progress; (progress = step(core_deadline(os_now()), true)) != PROGRESS_NONE;)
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
    snapshot_abandon();
    probation.round++;
    uint64_t before = probation.expired;
    schedule.urgency = at_heap_limit ? EXPIRE_IN_MEMORY : EXPIRE_ANY;
    while (probation.expired - before < max_size(request, SLACK) && expire_next(schedule.urgency) != SIZE_MAX &&
           pause_and_work(&(struct choice){0}, 0))
        retire_finish();
    schedule.urgency = EXPIRE_IF_FULL;
    publish();
    return probation.expired > before;
}

bool probation_is_cramped(void) {
    if (!probation.chunks || !schedule_is_short_of_memory() || !probation_may_reuse())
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
