#include "collector/snapshot/collapse.h"

#include "base/meta.h"
#include "collector/schedule/pace.h"
#include "collector/snapshot/snapshot.h"
#include "heap/huge_pages.h"
#include "platform/helpers/worker.h"
#include "platform/memory/memory.h"
#include "platform/os.h"

enum {
    // Chunks of growth that are worth a worker, and that it may fall behind by. Each adds about 50 microseconds to a
    // fork.
    WORTH_STARTING = 16,
    MOST_BEHIND = 32,
    // For each block that a program takes while the worker is too far behind.
    HOLD_BACK_NS = 100000,
    // Long enough for a thread that waits for the mappings' lock to wake and take it.
    GIVE_WAY_NS = 50000,
    WORKER_STACK_BYTES = 64 << 10,
};

// The last four are also read without the lock.
static struct {
    struct worker worker;
    char *stack;
    uintptr_t spare; // a huge page that holds nothing
    size_t answered; // huge_pages_deferred() when a worker was last thought of
    size_t passed;   // the deferred chunks that workers have dealt with
    bool running;    // the worker has not been reaped
    bool finished;   // it has said that it is about to end
} collapse;

// A chunk that is less than half touched is left for a later pass: a huge page would waste the rest.
static bool is_ready(size_t index) {
    return chunk_may_be_huge(pages_chunk(index)) &&
           memory_resident_bytes(chunk_address(index), CHUNK_BYTES) >= CHUNK_BYTES / 2;
}

// The kernel serves no fault while it copies into the new page, so that page must not be a slow one. It hands out the
// page that was freed last, and so a fault on the spare page does the slow part first, with the program running.
static void collapse_chunk(size_t index) {
    *(volatile char *)collapse.spare = 0; // memory_populate would hold the lock on the mappings
    memory_purge(collapse.spare, CHUNK_BYTES);
    if (is_ready(index))
        memory_collapse(chunk_address(index));
}

// The kernel lets a running process take the lock on the mappings again ahead of a sleeping one for milliseconds. So
// the worker gives way before each chunk, and for as long as the collector is at work. False if it is to stop.
static bool give_way(const struct worker *self) {
    do {
        nap(GIVE_WAY_NS);
        if (worker_is_unwanted(self))
            return false;
    } while (lock_is_taken(&core.lock));
    return true;
}

static void collapse_all(struct worker *self) {
    for (size_t index = 0; index < pages_chunk_count(); index++) {
        uint8_t *paging = &pages_chunk(index)->paging;
        if (RELAXED_LOAD(*paging) == PAGING_WHOLE)
            continue;
        bool ready = is_ready(index);
        if (ready && !give_way(self))
            return;
        if (ready)
            collapse_chunk(index);
        if (__atomic_exchange_n(paging, ready ? PAGING_WHOLE : PAGING_SPLIT, __ATOMIC_RELAXED) == PAGING_DEFERRED)
            RELAXED_STORE(collapse.passed, collapse.passed + 1);
    }
    RELAXED_STORE(collapse.finished, true);
}

static bool make_room(void) {
    if (!collapse.spare) {
        collapse.spare = round_up((uintptr_t)meta_allocate(2 * (size_t)CHUNK_BYTES), CHUNK_BYTES);
        if (collapse.spare)
            memory_prefer_huge_pages(collapse.spare, CHUNK_BYTES);
    }
    if (!collapse.stack)
        collapse.stack = meta_allocate(WORKER_STACK_BYTES);
    return collapse.spare && collapse.stack;
}

static void start(void) {
    RELAXED_STORE(collapse.finished, false);
    if (!heap.settings.huge_pages || !memory_can_collapse() || !worker_is_possible() || !make_room())
        return;
    uint64_t signals = os_block_signals();
    RELAXED_STORE(collapse.running, worker_start(&collapse.worker, collapse_all, collapse.stack, WORKER_STACK_BYTES));
    os_restore_signals(signals);
}

// The new chunks of a program that leaks are soon set aside, and the workers that do so need the spare processor.
void collapse_plan(void) {
    bool has_workers = core_may_use_workers() && core.policy->reclaimable != RECLAIM_NOTHING;
    huge_pages_allow_deferring(has_workers && pace_expects_growth());
}

void collapse_after_snapshot(void) {
    lock_acquire(&heap.lock);
    for (size_t index = 0; index < pages_chunk_count(); index++)
        if (pages_chunk(index)->paging == PAGING_WHOLE)
            pages_chunk(index)->paging = PAGING_SPLIT;
    lock_release(&heap.lock);
    start();
}

static size_t backlog(void) {
    size_t passed = RELAXED_LOAD(collapse.passed);
    return max_size(huge_pages_deferred(), passed) - passed;
}

static bool is_worth_starting(void) {
    return backlog() >= WORTH_STARTING && huge_pages_deferred() != RELAXED_LOAD(collapse.answered);
}

void collapse_poll(void) {
    bool behind = backlog() > MOST_BEHIND;
    bool news = RELAXED_LOAD(collapse.running) ? behind || RELAXED_LOAD(collapse.finished) : is_worth_starting();
    if (!news || memory_is_parents() || !collector_try_lock())
        return;
    bool busy = collapse_is_busy();
    if (!busy && is_worth_starting()) {
        RELAXED_STORE(collapse.answered, huge_pages_deferred());
        if (core_wants_workers() && !core.incremental && !snapshot_is_under_way())
            start();
    }
    collector_unlock();
    if (busy && behind)
        nap(HOLD_BACK_NS);
}

bool collapse_is_busy(void) {
    RELAXED_STORE(collapse.running, !worker_has_ended(&collapse.worker));
    return collapse.running;
}

bool collapse_dismiss(void) {
    worker_dismiss(&collapse.worker);
    return !collapse_is_busy();
}

void collapse_end(bool inherited) {
    if (inherited)
        collapse.worker = (struct worker){0};
    worker_end(&collapse.worker);
    RELAXED_STORE(collapse.running, false);
}
