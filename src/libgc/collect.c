// The calls with which a program asks for collection, or forbids it.
#include "libgc/collect.h"

#include "collector/stats.h"
#include "libgc/finalization/finalizers.h"
#include "libgc/roots/threads.h"
#include "libgc/settings.h"
#include "libgc/start.h"
#include "libgc/stats.h"

#include <string.h>

void collect_lock(void) {
    threads_adopt();
    collector_lock();
}

bool collect_and_unlock(GC_stop_func stop) {
    bool completed = !GC_dont_gc && collector_collect(stop == settings_never_stop ? NULL : stop);
    collector_unlock();
    if (completed && settings.force_unmap)
        heap_trim();
    finalizers_dispatch();
    return completed;
}

int GC_try_to_collect(GC_stop_func stop) {
    collect_lock();
    return collect_and_unlock(stop);
}

void GC_gcollect(void) {
    collect_lock();
    collect_and_unlock(settings.stop);
}

void GC_gcollect_and_unmap(void) {
    GC_gcollect();
    gc_stats_forget_expansion();
    heap_trim();
}

void GC_disable(void) {
    collector_lock();
    GC_dont_gc++;
    collector_unlock();
}

void GC_enable(void) {
    collector_lock();
    GC_dont_gc--;
    collector_unlock();
}

int GC_is_disabled(void) {
    return GC_dont_gc != 0;
}

void GC_enable_incremental(void) {
    collect_lock();
    if (!settings.never_incremental && !GC_find_leak) {
        settings_apply();
        collector_enable_incremental();
    }
    collector_unlock();
}

int GC_is_incremental_mode(void) {
    return libgc_started && collector_is_incremental();
}

int GC_incremental_protection_needs(void) {
    bool protects = GC_is_incremental_mode() && strcmp(stats.dirty_tracking, "mprotect") == 0;
    return protects ? GC_PROTECTS_POINTER_HEAP : GC_PROTECTS_NONE;
}

static uint64_t steps_ended(void) {
    return stats.collections[COLLECTION_TRAIN] + stats.collections[COLLECTION_FULL];
}

// Programs loop until there is no more, so the end of a step says so even if another is already due.
static bool work_a_little(bool begin) {
    collect_lock();
    settings_apply();
    uint64_t ended = steps_ended();
    bool more = !GC_dont_gc && collector_work_a_little(begin) && steps_ended() == ended;
    collector_unlock();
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
