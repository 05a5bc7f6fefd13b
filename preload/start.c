// The preload's life: start-up, the policy of each mode, fork and exit.
#include "operators.h"
#include "shim.h"

#include "allocators.h"
#include "base/print.h"
#include "collector/collector.h"
#include "collector/whole_process.h"
#include "leaks/growth/sample.h"
#include "leaks/watch.h"
#include "platform/elf/rebinding.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "status/breakdown.h"
#include "wrappers/kernel_references.h"
#include "wrappers/settle.h"

struct shim shim;

// Growth between collections, for each thousand bytes scanned, in the modes where freed blocks wait for one.
enum {
    // This mode is meant to be left on, so it saves memory. Size classes and labels take about a tenth more than glibc,
    // and this keeps the sum within 1.35 times glibc's.
    QUARANTINE_GROWTH_PER_MILLE = 225,
    // This one saves time, and takes as much room as keeps the peak of real programs under twice glibc's.
    IGNORE_FREE_GROWTH_PER_MILLE = 1400,
};

static unsigned growth_per_mille(void) {
    return shim.options.mode == MODE_QUARANTINE ? QUARANTINE_GROWTH_PER_MILLE : IGNORE_FREE_GROWTH_PER_MILLE;
}

static struct policy policy = {
    .heap = {.kinds = 1},
    .pointers = {.unaligned = true},
    .least_headroom = 6 * MB, // even a small heap pays for a look at every mapping
    .has_whole_process = true,
    .defers_signals = true,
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
        policy.heap.caches_slots = true;
        policy.clear_objects = shim_set_clearing;
        policy.pointers.tags_near_start = shim.options.probation != 0;
        break;
    case MODE_IGNORE_FREE:
        policy.reclaimable = RECLAIM_CONFIRMED;
        policy.pointers.tags_near_start = shim.options.probation != 0;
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

// The kinds differ only in whether they have notes, and in where their blocks lie.
static void add_sampled_and_apart_kinds(void) {
    policy.heap.kinds = SAMPLED_KIND + APART_KIND + 1;
    policy.heap.note_bytes = WATCH_NOTE_BYTES;
    for (unsigned kind = 0; kind < policy.heap.kinds; kind++) {
        heap.kinds[kind] = heap.kinds[SHIM_KIND];
        heap.kinds[kind].unnoted = !(kind & SAMPLED_KIND);
        heap.kinds[kind].apart = kind & APART_KIND;
    }
    // Without probation, a lost object's slot is reused wherever it lies.
    shim.sets_apart = policy.reclaimable == RECLAIM_CONFIRMED && shim.options.probation;
}

static void on_lost(const struct object *object) {
    sample_on_lost(object);
    apart_on_lost(object);
}

static void divert_to_sampler(void) {
    RELAXED_STORE(policy.on_lost, on_lost);
    shim_set_sampling();
}

// Set if the program is to run on the allocator that it would have had without us, though there could be a heap.
static enum { ASIDE_NOT, ASIDE_SKIPPED, ASIDE_OTHER_ALLOCATOR } aside;

static bool stands_aside(void) {
    bool checking = shim.options.mode == MODE_LEAKS || shim.options.mode == MODE_AUDIT;
    if (checking && watch_skips(&shim.options)) {
        aside = ASIDE_SKIPPED;
        return true;
    }
    const char *reason = allocators_meet();
    if (reason) {
        print_warning("%s runs on its own malloc, %s: %s", watch_program_name(),
                      checking ? "unchecked" : "and nothing is reclaimed", reason);
        aside = ASIDE_OTHER_ALLOCATOR;
    }
    return reason;
}

static bool start(void) {
    rebind_own_imports();
    if (cpu_kernel_page_bytes() != PAGE_BYTES) {
        print_warning(PAGE_SIZE_COMPLAINT ", so the program runs on glibc's malloc", cpu_kernel_page_bytes() / KB);
        return false;
    }
    options_from_environment(&shim.options);
    if (stands_aside())
        return false;
    choose_policy(shim.options.mode);
    // What an earlier block left behind would hide leaks, or keep freed blocks from being reused.
    shim.clears = shim.options.mode != MODE_COLLECT;
    heap.kinds[SHIM_KIND] = (struct kind){.scan = SCAN_WHOLE, .cleared = shim.clears};
    if (!shim.watching)
        add_sampled_and_apart_kinds();
    if (!collector_start(&policy, &shim.options)) {
        print_warning("there is no room in the address space for a heap, so the program runs on glibc's malloc");
        shim.watching = false;
        return false;
    }
    shim.deferred_span = policy.expects_garbage ? ZONE_BYTES : 0;
    shim.quick_below = shim.clears ? 0 : MAX_SMALL;
    shim.cleared_below = shim.deferred_span ? MAX_SMALL : 0;
    return true;
}

bool shim_start(void) {
    static struct lock lock;
    static bool failed; // for good: from then on every block is glibc's
    if (__atomic_load_n(&shim.started, __ATOMIC_ACQUIRE))
        return true;
    if (RELAXED_LOAD(failed))
        return false;
    lock_acquire(&lock);
    if (!shim.started && !failed) {
        __atomic_store_n(&shim.started, start(), __ATOMIC_RELEASE);
        RELAXED_STORE(failed, !shim.started);
    }
    lock_release(&lock);
    return shim.started;
}

void shim_stop_collecting(const char *reason) {
    collector_stop_reclaiming(reason);
    policy.reclaimable = RECLAIM_NOTHING;
}

void shim_finish(void) {
    static int finished;
    settle_begin(); // for good
    if (!shim.started || !(shim.options.stats_summary || shim.options.stats_file[0]) || memory_is_parents())
        return;
    int process = os_process_id();
    if (__atomic_exchange_n(&finished, process, __ATOMIC_RELAXED) != process)
        collector_report();
}

__attribute__((constructor)) static void construct(void) {
    if (!shim_start()) {
        if (aside && (shim.options.mode == MODE_LEAKS || shim.options.mode == MODE_AUDIT))
            watch_stand_aside(aside == ASIDE_SKIPPED);
        return;
    }
    shim_register_fork_handlers();
    if (shim.options.also & ALSO_MISMATCHES)
        operators_settle();
    if (shim.watching)
        watch_start(&shim.options, kernel_references_forget_ended);
    else
        sample_start(&shim.options, divert_to_sampler);
    breakdown_start(shim.options.mode);
}

__attribute__((destructor)) static void destruct(void) {
    shim_finish();
}
