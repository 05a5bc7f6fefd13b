// The preload's life: start-up, the policy of each mode, fork and exit.
#include "shim.h"

#include "base/print.h"
#include "collector/collector.h"
#include "collector/whole_process.h"
#include "leaks/watch.h"
#include "platform/memory.h"
#include "platform/os.h"

struct shim shim;

// Freed blocks wait for a collection. `quarantine` is meant to be left on, so it saves memory, where
// `ignore-free` saves time.
static unsigned growth_per_mille(void) {
    return shim.options.mode == MODE_QUARANTINE ? 225 : 1400;
}

static struct policy policy = {
    .heap = {.kinds = 1},
    .pointers = {.unaligned = true},
    .least_headroom = 6 * MB, // even a small heap pays for a look at every mapping
    .stop_world = process_stop_world,
    .prepare = process_prepare,
    .start_world = process_start_world,
    .mark_roots = process_mark_roots,
};

static void choose_policy(enum mode mode) {
    switch (mode) {
    case MODE_COLLECT:
        policy.reclaimable = RECLAIM_CONFIRMED;
        policy.heap.quick_free = true;
        break;
    case MODE_IGNORE_FREE:
        policy.reclaimable = RECLAIM_CONFIRMED;
        policy.expects_garbage = true;
        policy.growth_per_mille = growth_per_mille;
        break;
    case MODE_QUARANTINE:
        policy.reclaimable = RECLAIM_FREED;
        policy.expects_garbage = true;
        policy.growth_per_mille = growth_per_mille;
        break;
    case MODE_LEAKS:
    case MODE_AUDIT:
        policy.reclaimable = RECLAIM_NOTHING;
        policy.heap.note_bytes = WATCH_NOTE_BYTES;
        policy.pointers.tags_near_start = mode == MODE_LEAKS;
        shim.watching = true;
        break;
    }
}

static bool start(void) {
    options_from_environment(&shim.options);
    choose_policy(shim.options.mode);
    // What an earlier block left behind would hide leaks, or keep freed blocks from being reused.
    shim.clears = shim.options.mode != MODE_COLLECT;
    heap.kinds[SHIM_KIND] = (struct kind){.scan = SCAN_WHOLE, .cleared = shim.clears};
    if (!collector_start(&policy, &shim.options)) {
        print_warning("there is no room in the address space for a heap");
        return false;
    }
    shim.deferred_span = policy.expects_garbage ? ZONE_BYTES : 0;
    shim.quick_below = shim.clears ? 0 : MAX_TABLED;
    shim.cleared_below = shim.deferred_span ? MAX_TABLED : 0;
    return true;
}

bool shim_start(void) {
    static struct lock lock;
    if (__atomic_load_n(&shim.started, __ATOMIC_ACQUIRE))
        return true;
    lock_acquire(&lock);
    if (!shim.started)
        __atomic_store_n(&shim.started, start(), __ATOMIC_RELEASE);
    lock_release(&lock);
    return shim.started;
}

void shim_stop_collecting(const char *reason) {
    collector_stop_reclaiming(reason);
    policy.reclaimable = RECLAIM_NOTHING;
}

void shim_finish(void) {
    static int finished;
    if (!shim.started || !(shim.options.stats_summary || shim.options.stats_file[0]) || memory_is_parents())
        return;
    int process = os_process_id();
    if (__atomic_exchange_n(&finished, process, __ATOMIC_RELAXED) != process)
        collector_report();
}

__attribute__((constructor)) static void construct(void) {
    if (!shim_start())
        return;
    shim_register_fork_handlers();
    if (shim.watching)
        watch_start(&shim.options);
}

__attribute__((destructor)) static void destruct(void) {
    shim_finish();
}
