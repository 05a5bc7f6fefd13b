// The calls with which a program asks for collection, or forbids it.
#include "collector/stats.h"
#include "libgc/cycle.h"
#include "libgc/finalization/finalizers.h"
#include "libgc/roots/threads.h"
#include "libgc/settings.h"
#include "libgc/start.h"
#include "libgc/stats.h"
#include "libgc/stop_function.h"
#include "platform/os.h"

// A program counts as idle while it allocates less than this share of the free memory between two requests to collect.
// Pages that it then has to fault in again are few beside those that it gets back.
enum { IDLE_DIVISOR = 8 };
// Less free memory than this is not worth a system call.
#define LEAST_TO_RETURN (1 * MB)

// Returns whether this thread may collect.
static bool lock_to_collect(void) {
    threads_adopt();
    gc_lock();
    return !GC_dont_gc && !gc_in_hook() && !cycle_is_pausing();
}

// Free memory goes back by a clock that allocation looks at, which is no help to a program that has stopped allocating.
// With the lock held, after a collection that the program asked for.
static bool has_been_idle(void) {
    static size_t total_before, idle_collections;
    size_t total = GC_get_total_bytes(), free_bytes = gc_stats_resident_free_bytes();
    bool idle = free_bytes >= LEAST_TO_RETURN && total - total_before < free_bytes / IDLE_DIVISOR;
    total_before = total;
    idle_collections = idle ? idle_collections + 1 : 0;
    return settings.unmap_threshold && idle_collections >= settings.unmap_threshold;
}

int GC_try_to_collect(GC_stop_func stop) {
    bool completed = lock_to_collect() && stop_function_collect(stop ? stop : GC_get_stop_func());
    bool trim = completed && (has_been_idle() || settings.force_unmap);
    gc_unlock();
    if (trim)
        heap_trim();
    else if (completed && settings.unmap_threshold)
        heap_decay(os_now());
    finalizers_dispatch();
    return completed;
}

void GC_gcollect(void) {
    GC_try_to_collect(NULL);
}

void GC_gcollect_and_unmap(void) {
    GC_gcollect();
    if (gc_in_hook())
        return;
    gc_stats_forget_expansion();
    heap_trim();
}

void GC_disable(void) {
    gc_lock();
    GC_dont_gc++;
    gc_unlock();
}

void GC_enable(void) {
    gc_lock();
    GC_dont_gc--;
    gc_unlock();
}

int GC_is_disabled(void) {
    return GC_dont_gc != 0;
}

void GC_enable_incremental(void) {
    threads_adopt();
    gc_lock();
    if (!settings.never_incremental && !GC_find_leak && !gc_in_hook()) {
        settings_apply();
        collector_enable_incremental();
    }
    gc_unlock();
}

int GC_is_incremental_mode(void) {
    return libgc_started && collector_is_incremental();
}

int GC_incremental_protection_needs(void) {
    bool protects = GC_is_incremental_mode() && collector_protects_pages();
    return protects ? GC_PROTECTS_POINTER_HEAP : GC_PROTECTS_NONE;
}

static uint64_t steps_ended(void) {
    return stats.collections[COLLECTION_TRAIN] + stats.collections[COLLECTION_FULL];
}

// Programs loop until there is no more, so the end of a step says so even if another is already due.
static bool work_a_little(bool begin) {
    bool allowed = lock_to_collect();
    settings_apply();
    uint64_t ended = steps_ended();
    bool more = allowed && collector_work_a_little(begin) && steps_ended() == ended;
    gc_unlock();
    finalizers_dispatch();
    return more;
}

int GC_collect_a_little(void) {
    return work_a_little(false);
}

void GC_start_incremental_collection(void) {
    if (GC_is_incremental_mode())
        work_a_little(true);
}
