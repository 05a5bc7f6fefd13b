// The end of probation. The pages of the oldest cohort have then served their time, and an object ends if all of its
// pages have. So one that shares a page with a live object is never reused: a read of it could not have been seen.
#include "base/assert.h"
#include "collector/probation/internal.h"
#include "collector/snapshot/snapshot.h"
#include "collector/stats.h"
#include "platform/memory/memory.h"
#include "platform/memory/scratch.h"

// The chunks that may wait for one trace to read pages back.
enum { MOST_WANTING = 16 };
// Cohorts end early when the mappings are within this share of what is allowed, so that the writer need not stop.
enum { MAPPINGS_SPARE_DIVISOR = 16 };

static uint64_t age(const struct cohort *cohort) {
    return probation_clock() - cohort->last_at;
}

static bool is_over(size_t chunk, enum medium medium, enum urgency urgency) {
    const struct cohort *cohort = &record_of(chunk)->cohorts[medium];
    if (urgency == EXPIRE_ANY || (urgency == EXPIRE_IN_MEMORY && medium == IN_MEMORY))
        return true;
    size_t allowed = mappings_allowed();
    bool full = medium == IN_MEMORY ? probation.set_aside[medium] > probation.limits[medium]
                                    : mappings_used() > allowed - allowed / MAPPINGS_SPARE_DIVISOR;
    return !record_of(chunk)->for_good && age(cohort) >= probation.limits[full ? IN_MEMORY : ON_DISK];
}

static bool is_older(const struct record *a, const struct record *b, enum medium medium) {
    return a->for_good != b->for_good ? b->for_good : a->cohorts[medium].turn < b->cohorts[medium].turn;
}

// The chunk whose cohort is to end now, or SIZE_MAX.
static size_t next_to_end(enum medium medium, enum urgency urgency) {
    size_t found = SIZE_MAX;
    for (size_t chunk = 0; chunk < probation.chunks && probation.set_aside[medium]; chunk++) {
        const struct record *record = record_of(chunk);
        if (!cohort_is_serving(record, medium) || record->was_read || record->passed_over == probation.round ||
            (probation.rings.in_use && record->cohorts[medium].last_at >= probation.rings_idle_at))
            continue;
        if (found == SIZE_MAX || is_older(record, record_of(found), medium))
            found = chunk;
    }
    return found != SIZE_MAX && is_over(found, medium, urgency) ? found : SIZE_MAX;
}

static size_t ending_chunk;
// How long the last cohort to end on disk had lasted. The mappings that it gave back may soon be spent again.
static size_t last_served = SIZE_MAX;

static bool has_ended(uintptr_t begin, uintptr_t end) {
    for (size_t page = page_number(end - 1) + 1; page-- > page_number(begin);)
        if (page / CHUNK_PAGES >= probation.chunks ||
            !page_set_has(&record_of(page / CHUNK_PAGES)->served, page % CHUNK_PAGES))
            return false;
    for (size_t chunk = chunk_number(begin); chunk <= chunk_number(end - 1); chunk++)
        if (chunk != ending_chunk && !(touches_check(chunk, ON_DISK) && touches_check(chunk, IN_MEMORY)))
            return false;
    return true;
}

// Whether the objects left on a page that has served may yet end, with pages of theirs in another chunk.
static bool awaits_neighbour(size_t chunk, size_t page) {
    const struct block *block = block_of_unit(unit_at(chunk_page(chunk, page)));
    size_t first = unit_of(block) / CHUNK_UNITS, last = (unit_of(block) + block_units(block) - 1) / CHUNK_UNITS;
    size_t other = first < chunk ? first : last, edge = first < chunk ? CHUNK_PAGES - 1 : 0;
    if (!block_is_small(block))
        return true;
    return other != chunk && other < probation.chunks && !record_of(other)->for_good &&
           page_set_has(&pages_chunk(other)->aside, edge) && !page_set_has(&record_of(other)->served, edge);
}

// What has served and cannot end comes back, or it would keep its mappings and its file for ever. Returns whether any
// of that has to be read from the disk first.
static bool bring_back_remnants(size_t chunk, const struct page_set *closed) {
    struct record *record = record_of(chunk);
    struct page_set remnants = {0};
    EACH_RUN(run, &record->served) {
        for (size_t page = run.first; page < run.end; page++)
            if (!page_set_has(closed, page) && !awaits_neighbour(chunk, page))
                page_set_add(&remnants, page);
    }
    record->wanted = page_set_common(&remnants, &record->cohorts[ON_DISK].pages);
    page_set_remove(&remnants, &record->wanted);
    cohorts_bring_back(chunk, &remnants, true);
    return !page_set_is_empty(&record->wanted);
}

// Probation has no more use for the pages in memory, and the program may have for those on disk.
static void review_for_hider(size_t chunk, struct page_set *closed) {
    struct record *record = record_of(chunk);
    cohorts_bring_back(chunk, &record->cohorts[IN_MEMORY].pages, true);
    *closed = page_set_common(closed, &record->cohorts[ON_DISK].pages);
    for (struct run run = {0}; !record->is_dumped && page_set_next_run(&record->cohorts[ON_DISK].pages, &run);)
        scratch_include_in_dumps(chunk_page(chunk, run.first), run_bytes(run));
    record->is_dumped = true;
    if (mappings_used() < mappings_allowed())
        return;
    EACH_RUN(run, closed) {
        memory_purge(chunk_page(chunk, run.first), run_bytes(run));
    }
    *closed = (struct page_set){0};
}

// The middle of a run waits for its ends. Pages that were used while files lay on both sides of them would stay a
// mapping of their own.
static void review(size_t chunk, enum urgency urgency) {
    pages_chunk(chunk)->has_closed = false;
    struct page_set closed = set_aside_find_closed(chunk);
    page_set_remove(&closed, &record_of(chunk)->queued);
    if (RELAXED_LOAD(probation.hides_pointers))
        review_for_hider(chunk, &closed);
    else if (bring_back_remnants(chunk, &closed) && urgency == EXPIRE_IN_TIME)
        return;
    if (cohorts_bring_back(chunk, &closed, false))
        probation.reclaimed += page_set_bytes(&closed);
}

static void end_cohort(size_t chunk, enum medium medium, enum urgency urgency) {
    struct record *record = record_of(chunk);
    struct cohort *cohort = &record->cohorts[medium];
    struct page_set ending = cohort->pages, held = page_set_of_units(units_in_hand(chunk));
    page_set_join(&held, &record->reached);
    page_set_remove(&ending, &held);
    if (medium == ON_DISK && urgency == EXPIRE_IN_TIME)
        last_served = age(cohort);
    // Whatever does not end now begins again.
    cohort->first_at = probation_clock();
    cohort_restart(cohort);
    record->passed_over = probation.round;
    if (!touches_check(chunk, ON_DISK) || !touches_check(chunk, IN_MEMORY) || !set_aside_restore_labels(chunk, &ending))
        return;
    ASSERT(trace_poll() == TRACE_NONE && !snapshot_is_pending() && !record->was_read);
    page_set_join(&record->served, &ending);
    record->for_good = false;
    ending_chunk = chunk;
    size_t bytes = set_aside_close(chunk, &ending, has_ended);
    if (medium == IN_MEMORY)
        stats.reclaimed[heap.tracks_writes ? COLLECTION_TRAIN : COLLECTION_FULL] += bytes;
    review(chunk, urgency);
    for (size_t other = chunk - (chunk > 0); other <= chunk + 1 && other < probation.chunks; other++)
        pages_chunk(other)->has_closed |= other != chunk && !page_set_is_empty(&record_of(other)->served);
}

// Takes back the pages that a trace has read, if they are wanted, and unmaps the others, so that a mapped page is a
// sign of the program's again. Had the program read one meanwhile it would not be known, so probation begins again.
static void clear_up_after_trace(size_t chunk) {
    struct record *record = record_of(chunk);
    struct page_set read, written, back = record->wanted;
    record->cleared_up = probation.round;
    if (!touches_find(chunk, &read, &written) || !page_set_is_empty(&written) || !touches_check(chunk, IN_MEMORY)) {
        touches_check(chunk, ON_DISK);
        return;
    }
    if (trace_reached_little())
        page_set_join(&back, &record->reached);
    back = page_set_common(&back, &read);
    const struct page_set in_memory = page_set_common(&record->reached, &record->cohorts[IN_MEMORY].pages);
    page_set_join(&back, &in_memory);
    cohorts_bring_back(chunk, &back, true);

    read = page_set_common(&read, &record->cohorts[ON_DISK].pages);
    EACH_RUN(run, &read) {
        memory_purge(chunk_page(chunk, run.first), run_bytes(run));
    }
    page_set_join(&read, &record->wanted);
    if (!page_set_is_empty(&read)) {
        page_set_remove(&record->served, &read);
        record->wanted = (struct page_set){0};
        cohort_restart(&record->cohorts[ON_DISK]);
    }
    pages_chunk(chunk)->has_closed = true;
    record->was_read = false;
    record->cleared_up = 0;
}

struct task {
    enum { TASK_NONE, TASK_CONCLUDE, TASK_CLEAR_UP, TASK_REVIEW, TASK_TRACE, TASK_END } kind;
    size_t chunk;
    enum medium medium;
};

static struct task next_task(enum urgency urgency) {
    enum trace_state tracing = trace_poll();
    // The verdicts of a copy rely on no slot changing hands behind their back.
    if (tracing != TRACE_NONE || snapshot_is_pending())
        return (struct task){.kind = tracing == TRACE_FINISHED ? TASK_CONCLUDE : TASK_NONE};
    bool hides = RELAXED_LOAD(probation.hides_pointers);
    bool needs_trace = false;
    size_t wanting = 0;
    for (size_t chunk = 0; chunk < probation.chunks; chunk++) {
        const struct record *record = record_of(chunk);
        if (record->was_read && !hides && !probation.rings.may_be_busy && record->cleared_up != probation.round)
            return (struct task){.kind = TASK_CLEAR_UP, .chunk = chunk};
        if (pages_chunk(chunk)->has_closed)
            return (struct task){.kind = TASK_REVIEW, .chunk = chunk};
        bool wants = record->files && !page_set_is_empty(&record->wanted);
        wanting += wants;
        needs_trace = needs_trace || (wants && !record->was_read) || record->noticed;
    }
    for (enum medium medium = 0; medium < MEDIA && !hides; medium++) {
        size_t chunk = medium == ON_DISK && wanting >= MOST_WANTING ? SIZE_MAX : next_to_end(medium, urgency);
        if (chunk != SIZE_MAX && trace_covers(record_of(chunk)->cohorts[medium].turn))
            return (struct task){TASK_END, chunk, medium};
        needs_trace = needs_trace || chunk != SIZE_MAX;
    }
    return (struct task){.kind = needs_trace && !hides && trace_is_possible() ? TASK_TRACE : TASK_NONE};
}

bool expire_is_due(enum urgency urgency) {
    return next_task(urgency).kind != TASK_NONE;
}

bool expire_one(enum urgency urgency) {
    struct task task = next_task(urgency);
    switch (task.kind) {
    case TASK_CONCLUDE:
        trace_conclude();
        return true;
    case TASK_CLEAR_UP:
        clear_up_after_trace(task.chunk);
        return true;
    case TASK_REVIEW:
        review(task.chunk, urgency);
        return true;
    case TASK_TRACE:
        trace_begin();
        return true;
    case TASK_END:
        end_cohort(task.chunk, task.medium, urgency);
        return true;
    default:
        return false;
    }
}

size_t expire_margin(void) {
    size_t least = probation.limits[IN_MEMORY], margin = probation.limits[ON_DISK];
    if (RELAXED_LOAD(probation.hides_pointers))
        return margin;
    if (stats.probation_in_memory_because)
        return least;
    // The mappings are taken to go on being spent as they have been, once there are enough to judge by.
    size_t used = mappings_used(), allowed = mappings_allowed() - mappings_allowed() / MAPPINGS_SPARE_DIVISOR;
    if (used > allowed / 2)
        margin = min_size(margin, probation.set_aside[ON_DISK] / used * allowed);
    return max_size(min_size(margin, last_served), least);
}
