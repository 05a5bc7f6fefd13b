// Marking on several threads. Each has its own stack, and hands entries to a shared pool when another has none.
#include "collector/mark/marker_internal.h"

#include "base/meta.h"
#include "platform/compat.h"
#include "platform/helpers/helper.h"
#include "platform/limits/limits.h"
#include "platform/os.h"

#include <string.h>

enum {
    MAX_HELPERS = 15,           // as in bdwgc, whose clients count them
    POOL_ENTRIES = 256,         // several for each helper, and few enough to copy under the lock
    ROUNDS_ALONE = 128,         // work that ends sooner than a helper could wake
    ROUNDS_PER_LOOK = 32,       // between looks for a hungry thread
    SPINS_PER_YIELD = 64,       // a few microseconds; the thread that has work may be waiting for this processor
    TEMPORARY_STACK = 64 << 10, // the marker does not recurse
};
// Starting and ending a thread costs about as much as marking a tenth of this.
#define HEAP_PER_TEMPORARY_HELPER (4 * MB)

// A phase is over when no thread is busy and the pool is empty. The lock guards the second group.
static struct {
    unsigned helpers;
    struct marker *markers[MAX_HELPERS];
    const struct marker *leader;
    uint32_t phase; // helpers sleep on it
    bool may_start_temporary, dismissed;
    unsigned temporary;
    struct helper threads[MAX_HELPERS];
    char *stacks[MAX_HELPERS];

    _Alignas(CACHE_LINE) struct lock lock;
    unsigned busy, hungry;
    size_t pooled;
    size_t scanned, overflows; // by helpers, for the leader to add to its own
    struct work *pool;         // not in our data, which is a root
} team;

// Gives away the oldest entries, which stand for the most work.
static void share(struct mark_stack *stack) {
    lock_acquire(&team.lock);
    size_t count = min_size(stack->depth / 2, POOL_ENTRIES - team.pooled);
    memcpy(team.pool + team.pooled, stack->entries, count * sizeof *team.pool);
    RELAXED_STORE(team.pooled, team.pooled + count);
    lock_release(&team.lock);
    stack->depth -= count;
    memcpy(stack->entries, stack->entries + stack->depth, count * sizeof *team.pool);
}

// Waits for entries, and becomes busy with them. Returns false at the end of the phase. Called with the lock held.
static bool find_work(struct marker *marker) {
    struct mark_stack *stack = &marker->stack;
    RELAXED_STORE(team.hungry, team.hungry + 1);
    while (!team.pooled && team.busy) {
        lock_release(&team.lock);
        for (unsigned spins = 1; !RELAXED_LOAD(team.pooled) && RELAXED_LOAD(team.busy); spins++) {
            if (spins % SPINS_PER_YIELD == 0)
                os_yield();
            cpu_relax();
        }
        lock_acquire(&team.lock);
    }
    stack->depth = min_size((team.pooled + team.hungry - 1) / team.hungry, stack->room);
    RELAXED_STORE(team.hungry, team.hungry - 1);
    RELAXED_STORE(team.pooled, team.pooled - stack->depth);
    memcpy(stack->entries, team.pool + team.pooled, stack->depth * sizeof *team.pool);
    RELAXED_STORE(team.busy, team.busy + (stack->depth > 0));
    return stack->depth > 0;
}

// Entered busy and without the lock; returns idle and with it.
static void work_until_dry(struct marker *marker) {
    while (mark_scan(marker, &marker->stack, ROUNDS_PER_LOOK))
        if (RELAXED_LOAD(team.hungry) && !RELAXED_LOAD(team.pooled) && marker->stack.depth > 1)
            share(&marker->stack);
    lock_acquire(&team.lock);
    RELAXED_STORE(team.busy, team.busy - 1);
}

static void help(struct helper *self) {
    struct marker *marker = self->job.context;
    for (;;) {
        uint32_t seen = __atomic_load_n(&team.phase, __ATOMIC_ACQUIRE);
        if (RELAXED_LOAD(team.dismissed))
            return;
        lock_acquire(&team.lock);
        while (find_work(marker)) {
            // While a thread is busy, the phase cannot end and the leader's rules cannot change.
            memcpy(marker->fate, team.leader->fate, sizeof marker->fate);
            marker->condemned = team.leader->condemned;
            marker->rules = team.leader->rules;
            lock_release(&team.lock);
            work_until_dry(marker);
            team.scanned += marker->scanned;
            team.overflows += marker->overflows;
            marker->scanned = marker->overflows = 0;
        }
        lock_release(&team.lock);
        word_wait(&team.phase, seen, 0);
    }
}

static void wake_helpers(void) {
    __atomic_fetch_add(&team.phase, 1, __ATOMIC_RELEASE);
    word_wake_all(&team.phase);
}

static struct marker *helper_marker(unsigned index) {
    if (!team.pool)
        team.pool = meta_allocate(POOL_ENTRIES * sizeof *team.pool);
    if (team.pool && !team.markers[index])
        team.markers[index] = marker_make(MARK_STACK_ENTRIES);
    return team.markers[index];
}

void marker_allow_temporary_helpers(void) {
    team.may_start_temporary = !team.helpers && heap.in_use >= HEAP_PER_TEMPORARY_HELPER;
    // A client's mark procedure may need a thread that libc knows.
    for (unsigned kind = 0; kind < heap.settings.kinds; kind++)
        team.may_start_temporary = team.may_start_temporary && !heap.kinds[kind].unstable;
}

static void start_temporary_helpers(void) {
    size_t count = min_size(min_size(limits_processors() - 1, MAX_HELPERS), heap.in_use / HEAP_PER_TEMPORARY_HELPER);
    if (count)
        count = helper_is_possible(HELPER_THREAD) ? min_size(count, helper_spare_places()) : 0;
    for (team.may_start_temporary = false; team.temporary < count; team.temporary++) {
        char **stack = &team.stacks[team.temporary];
        struct marker *marker = helper_marker(team.temporary);
        if (!*stack)
            *stack = meta_allocate(TEMPORARY_STACK);
        struct helper_job job = {HELPER_THREAD, help, marker, .stack = *stack, .stack_bytes = TEMPORARY_STACK};
        if (!marker || !*stack || !helper_start(&team.threads[team.temporary], job))
            break;
    }
}

void marker_end_temporary_helpers(void) {
    team.may_start_temporary = false;
    if (!team.temporary)
        return;
    RELAXED_STORE(team.dismissed, true);
    wake_helpers();
    while (team.temporary)
        helper_end(&team.threads[--team.temporary]);
    team.dismissed = false;
}

void mark_scan_in_parallel(struct marker *marker) {
    if (!mark_scan(marker, &marker->stack, ROUNDS_ALONE))
        return;
    if (team.may_start_temporary)
        start_temporary_helpers();
    if (!team.helpers && !team.temporary) {
        mark_scan(marker, &marker->stack, SIZE_MAX);
        return;
    }
    lock_acquire(&team.lock);
    team.leader = marker;
    RELAXED_STORE(team.busy, 1);
    lock_release(&team.lock);
    wake_helpers();
    for (;;) {
        work_until_dry(marker);
        if (!find_work(marker))
            break;
        lock_release(&team.lock);
    }
    marker->scanned += team.scanned;
    marker->overflows += team.overflows;
    marker->stack.overflowed |= team.overflows > 0;
    team.scanned = team.overflows = 0;
    lock_release(&team.lock);
}

unsigned marker_start_helpers(unsigned count) {
    for (; team.helpers < count && team.helpers < MAX_HELPERS; team.helpers++) {
        struct marker *marker = helper_marker(team.helpers);
        struct helper_job job = {HELPER_LIBC_THREAD, help, .context = marker};
        if (!marker || !helper_start(&team.threads[team.helpers], job))
            break;
    }
    return team.helpers;
}

void marker_forget_helpers(void) {
    team.helpers = team.busy = team.hungry = 0;
    team.lock = (struct lock){0};
}
