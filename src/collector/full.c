// A full collection in one pause.
#include "collector/core.h"
#include "collector/stats.h"
#include "heap/page_heap.h"
#include "platform/os.h"

// Batches between two questions whether to give up.
enum { ROUNDS_PER_QUESTION = 1024 };

static const char gave_up[] = "the program asked to stop";

// Neighbouring objects are scanned as one, unless their kind has to see each alone.
static void mark_unfreed_in(struct marker *marker, const struct block *block) {
    for (size_t first = 0; first < block->slots; first += WINDOW) {
        const uint8_t *labels = block->labels + first;
        uint64_t unfreed = ~cpu_bytes_at_most(labels, LABEL_VOID) & ~cpu_bytes_having(labels, LABEL_QUARANTINED);
        // What is set aside is not read, as its disk may have failed.
        unfreed &= ~cpu_bytes_at_most(labels, LABEL_SET_ASIDE) | cpu_bytes_at_most(labels, LABEL_LOST);
        while (unfreed) {
            uint64_t run = block->scan == SCAN_WHOLE ? lowest_run(unfreed) : bit(lowest_bit(unfreed));
            size_t count = highest_bit(run) + 1 - lowest_bit(run);
            mark_root_memory(marker, block, block_slot_start(block, first + lowest_bit(run)), count * block->size);
            unfreed &= ~run;
        }
    }
}

static void mark_root_objects(struct marker *marker, enum reclaimable reclaimable) {
    bool any = reclaimable == RECLAIM_FREED;
    for (unsigned kind = 0; kind < heap.settings.kinds; kind++)
        any = any || heap.kinds[kind].permanent;
    for (struct block *block = NULL; any && (block = heap_next_block(block));) {
        if (block->scan != SCAN_NOTHING && (reclaimable == RECLAIM_FREED || heap.kinds[block->kind].permanent))
            mark_unfreed_in(marker, block);
    }
}

uint8_t full_condemn_all(struct marker *marker, enum reclaimable reclaimable) {
    uint8_t mark = (uint8_t)lowest_bit(ALL_TRAINS & ~core.trains);
    marker->rules = core.policy->pointers;
    marker_begin(marker, core_labels_in_use(), reclaimable == RECLAIM_FREED ? LABEL_QUARANTINED : 0, mark);
    return mark;
}

const char *full_mark_roots(struct marker *marker, enum reclaimable reclaimable) {
    const char *failure = core.policy->mark_roots(marker);
    if (!failure)
        mark_root_objects(marker, reclaimable);
    return failure;
}

static const char *mark_all(struct marker *marker, enum reclaimable reclaimable, int (*give_up)(void)) {
    const char *failure = full_mark_roots(marker, reclaimable);
    if (failure)
        return failure;
    while (give_up && (mark_scan(marker, &marker->stack, ROUNDS_PER_QUESTION) || mark_recover(&marker->stack)))
        if (give_up())
            return gave_up;
    mark_drain(marker);
    return NULL;
}

static void undo(struct marker *marker, uint8_t mark) {
    marker_abandon(marker);
    heap_unmark(LABEL_SET(mark));
}

static const char *collect_in_pause(int (*give_up)(void), struct outcome *outcome) {
    if (core.before_full)
        core.before_full();
    core_before_marking();
    struct marker *marker = core.marker;
    enum reclaimable reclaimable = core_reclaimable();
    struct reclaim reclaim = core_reclaim(core_labels_in_use());
    uint8_t mark = full_condemn_all(marker, reclaimable);
    core_send(EVENT_MARK_START);
    uint64_t began = os_now();
    const char *failure = mark_all(marker, reclaimable, give_up);
    // The program may have been caught hiding pointers just before it was stopped.
    if (!failure && reclaimable != core_reclaimable())
        failure = stats.stopped_because;
    if (failure) {
        undo(marker, mark);
        return failure;
    }
    core_send(EVENT_MARK_END);
    if (core.policy->after_mark) {
        core.policy->after_mark(marker);
        mark_drain(marker);
    }
    reclaim_heap(&reclaim);
    blacklist_expire();
    // Unfreed objects keep the labels they had when lost ones stopped being reclaimed.
    if (reclaimable != RECLAIM_FREED)
        core.unfreed_trains = LABEL_SET(mark);
    core.trains = LABEL_SET(mark) | core.unfreed_trains;
    *outcome = (struct outcome){.scanned = marker->scanned,
                                .reclaimed = reclaim.reclaimed,
                                .unconfirmed = reclaim.unconfirmed,
                                .in_use = heap.in_use,
                                .marking_time = os_now() - began};
    core_verify();
    return NULL;
}

static struct {
    size_t most;
    bool exceeded;
} scan_limit;

static int has_scanned_too_much(void) {
    return scan_limit.exceeded = core.marker->scanned > scan_limit.most;
}

static bool collect(int (*give_up)(void), struct outcome *outcome) {
    scan_limit.exceeded = false;
    core_send(EVENT_START);
    uint64_t began = os_now();
    const char *failure = collector_pause();
    if (!failure) {
        if (core.options->parallel_mark && !core.policy->marks_alone)
            marker_allow_temporary_helpers();
        failure = collect_in_pause(give_up, outcome);
        marker_end_temporary_helpers();
        collector_resume();
    }
    stats_count_pause(os_now() - began);
    if (failure) {
        if (!scan_limit.exceeded)
            core_skip(failure);
        return false;
    }
    stats.collections[COLLECTION_FULL]++;
    stats.reclaimed[COLLECTION_FULL] += outcome->reclaimed;
    core_send(EVENT_RECLAIM_START);
    core_send(EVENT_RECLAIM_END);
    core_send(EVENT_END);
    return true;
}

bool full_collect(int (*give_up)(void), struct outcome *outcome) {
    return !(give_up && give_up()) && collect(give_up, outcome);
}

bool full_collect_if_small(size_t most, bool *too_big, struct outcome *outcome) {
    scan_limit.most = most;
    bool done = collect(has_scanned_too_much, outcome);
    *too_big = scan_limit.exceeded;
    return done;
}

void collector_survey(void (*look)(struct marker *marker, void *context), void *context) {
    // Only a forked copy surveys in incremental mode, and it has no more use for the trains.
    if (core.marker->tracked) {
        core.marker->tracked = NULL;
        core.marker->drain = NULL;
        core.trains = 0;
        marker_abandon(core.marker);
        heap_unmark(ALL_TRAINS);
    }
    uint8_t mark = full_condemn_all(core.marker, RECLAIM_LOST);
    look(core.marker, context);
    undo(core.marker, mark);
}
