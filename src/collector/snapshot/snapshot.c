// The phases of a concurrent collection.
#include "collector/snapshot/snapshot.h"

#include "base/assert.h"
#include "collector/schedule/schedule.h"
#include "collector/snapshot/copy.h"
#include "collector/snapshot/verdicts.h"
#include "collector/stats.h"
#include "platform/limits/limits.h"
#include "platform/memory/snapshot.h"
#include "platform/os.h"
#include "platform/threads/tasks.h"

enum {
    MOST_TRIES = 3,        // at a snapshot, while the copy keeps finding memory that it lacks
    BLOCKS_PER_LOOK = 64,  // at the clock
    COPIED_PAGE_NS = 4000, // what a write to a page that the copy shares costs the program
};

// For the copy of a status or a leak check, which may be waiting for a slow reader.
#define PATIENCE (2 * NS_PER_S)

enum phase { PHASE_NONE, PHASE_AGEING, PHASE_MARKING, PHASE_APPLYING };

//   - There are verdicts exactly while marking or applying, and the copy has ended before any is applied.
//   - From the snapshot until the last verdict, core.trains does not change.
static struct {
    enum phase phase;
    label_set trains; // at the snapshot
    size_t cursor;    // a unit while ageing, a word of the verdicts while applying
    unsigned tries;
    struct copy copy;
    uint64_t waiting_since; // for another's copy to end, or 0
    struct verdicts *verdicts;
    enum reclaimable reclaimable; // when the snapshot was taken
    struct reclaim totals;
    uint64_t cost;  // to the program, in nanoseconds
    int64_t faults; // the program's count of them when the snapshot was taken
} cycle;

static void begin_ageing(void) {
    if (!core.trains)
        core.trains = LABEL_SET(LABEL_FIRST_TRAIN);
    core.unfreed_trains = core.trains;
    cycle.cursor = heap.settings.quick_free ? 1 : SIZE_MAX;
}

bool snapshot_begin(void) {
    ASSERT(cycle.phase == PHASE_NONE && !cycle.verdicts);
    if (copy_obstacle())
        return false;
    begin_ageing();
    cycle.waiting_since = cycle.cost = cycle.tries = 0;
    cycle.copy = (struct copy){0};
    RELAXED_STORE(cycle.phase, PHASE_AGEING);
    return true;
}

bool snapshot_is_under_way(void) {
    return RELAXED_LOAD(cycle.phase) != PHASE_NONE;
}

bool snapshot_is_pending(void) {
    return RELAXED_LOAD(cycle.phase) > PHASE_AGEING;
}

// Other threads are storing labels meanwhile, a byte at a time. If one does, the exchange fails and is made again.
static void age_block(struct block *block, uint8_t old) {
    const uint64_t ones = UINT64_MAX / 0xff;
    const uint64_t lows = 0x7f * ones;
    for (uint64_t *word = (uint64_t *)block->labels; (uint8_t *)word < block->labels + block->slots; word++) {
        uint64_t labels = RELAXED_LOAD(*word);
        uint64_t young;
        do {
            uint64_t others = labels ^ (LABEL_NURSERY * ones);
            young = ~(((others & lows) + lows) | others | lows) >> 7; // 1 in each byte that is LABEL_NURSERY
        } while (young && !__atomic_compare_exchange_n(word, &labels, labels ^ (young * (LABEL_NURSERY ^ old)), true,
                                                       __ATOMIC_RELAXED, __ATOMIC_RELAXED));
    }
}

// Gives the nursery's objects a train's label: see verdicts.c. One that is allocated behind the cursor stays in the
// nursery, and so outlives this collection. The heap is locked.
static void age_some(uint64_t deadline) {
    struct block *block = heap_block_from(cycle.cursor);
    for (size_t done = 1; block && (done % BLOCKS_PER_LOOK || os_now() < deadline); done++) {
        age_block(block, (uint8_t)lowest_bit(core.trains));
        block = heap_next_block(block);
    }
    cycle.cursor = block ? unit_of(block) : SIZE_MAX;
}

void snapshot_age_all(void) {
    if (snapshot_is_pending() || !heap.settings.quick_free)
        return;
    begin_ageing();
    age_some(UINT64_MAX);
}

static void gather(void *verdicts, bool in_copy) {
    (void)in_copy;
    verdicts_gather(verdicts);
}

static void drop_verdicts(void) {
    if (cycle.verdicts)
        verdicts_free(cycle.verdicts);
    cycle.verdicts = NULL;
}

static enum snapshot_progress fail(void) {
    snapshot_abandon();
    return SNAPSHOT_FAILED;
}

static enum snapshot_progress take_snapshot(void) {
    uint64_t began = os_now();
    if (copy_is_running()) {
        cycle.waiting_since = cycle.waiting_since ? cycle.waiting_since : began;
        return began - cycle.waiting_since < PATIENCE ? SNAPSHOT_WAITING : fail();
    }
    if (collector_pause())
        return fail();
    core_before_marking();
    ASSERT(cycle.phase == PHASE_AGEING && cycle.cursor == SIZE_MAX && !cycle.verdicts);
    cycle.trains = core.trains;
    cycle.reclaimable = core_reclaimable();
    if ((cycle.verdicts = verdicts_make()))
        copy_start(&cycle.copy, gather, cycle.verdicts);
    collector_resume();
    stats_count_pause(os_now() - began);
    cycle.faults = (int64_t)snapshot_page_faults();
    RELAXED_STORE(cycle.phase, PHASE_MARKING);
    return cycle.copy.state == COPY_RUNNING ? SNAPSHOT_BUSY : fail();
}

static enum snapshot_progress await_copy(void) {
    const struct verdicts *verdicts = cycle.verdicts;
    enum copy_state state = copy_poll(&cycle.copy);
    if (state == COPY_RUNNING)
        return SNAPSHOT_WAITING;
    if (state == COPY_AGAIN && !cycle.copy.lacks_heap && ++cycle.tries < MOST_TRIES) {
        drop_verdicts();
        RELAXED_STORE(cycle.phase, PHASE_AGEING);
        return SNAPSHOT_BUSY;
    }
    if (state != COPY_DONE || verdicts->failure)
        return fail();
    int64_t faults = (int64_t)snapshot_page_faults() - cycle.faults;
    cycle.cost += (faults > 0 ? (uint64_t)faults : 0) * COPIED_PAGE_NS;
    cycle.cursor = 0;
    cycle.totals = (struct reclaim){0};
    RELAXED_STORE(cycle.phase, PHASE_APPLYING);
    return SNAPSHOT_BUSY;
}

// A copy that shares its processor with one thread waits for as long as it runs. Other programs' threads do not count:
// they are no reason for this one to take more memory.
static bool was_crowded(const struct verdicts *verdicts) {
    return verdicts->waiting_time > verdicts->marking_time / 2 && tasks_count() >= limits_processors();
}

static enum snapshot_progress apply_some(struct outcome *outcome) {
    uint64_t began = os_now();
    const char *failure = collector_pause();
    if (failure)
        return fail();
    ASSERT(cycle.copy.state == COPY_DONE && core.trains == cycle.trains);
    // Once the program has been found to leave pointers with the kernel, the mark proves nothing.
    bool valid = core_reclaimable() == cycle.reclaimable;
    size_t before = heap.in_use;
    size_t reclaimed = cycle.totals.reclaimed;
    bool finished = valid && verdicts_apply(cycle.verdicts, &cycle.cursor, &cycle.totals, core_deadline(began));
    size_t after = heap.in_use;
    core_verify();
    collector_resume();
    stats_count_pause(os_now() - began);
    stats.reclaimed[COLLECTION_FULL] += cycle.totals.reclaimed - reclaimed;
    schedule_discount(before, after);
    if (!finished)
        return valid ? SNAPSHOT_BUSY : fail();
    stats.collections[COLLECTION_FULL]++;
    stats.concurrent_collections++;
    stats.mark_stack_overflows += cycle.verdicts->overflows;
    *outcome = (struct outcome){.scanned = cycle.verdicts->scanned,
                                .reclaimed = cycle.totals.reclaimed,
                                .unconfirmed = cycle.totals.unconfirmed,
                                .marking_time = cycle.verdicts->marking_time,
                                .concurrent = true,
                                .cost = cycle.cost,
                                .crowded = was_crowded(cycle.verdicts)};
    drop_verdicts();
    RELAXED_STORE(cycle.phase, PHASE_NONE);
    return SNAPSHOT_DONE;
}

enum snapshot_progress snapshot_step(struct outcome *outcome) {
    uint64_t began = os_now();
    if (cycle.phase == PHASE_MARKING)
        return await_copy();
    // Ageing is no cost of this collection's: each object is aged once, however many there are.
    if (cycle.phase == PHASE_AGEING && cycle.cursor != SIZE_MAX) {
        lock_acquire(&heap.lock);
        age_some(core_deadline(began));
        lock_release(&heap.lock);
        return SNAPSHOT_BUSY;
    }
    enum snapshot_progress progress = cycle.phase == PHASE_APPLYING ? apply_some(outcome) : take_snapshot();
    cycle.cost += os_now() - began;
    return progress;
}

void snapshot_abandon(void) {
    copy_end(&cycle.copy);
    drop_verdicts();
    RELAXED_STORE(cycle.phase, PHASE_NONE);
}
