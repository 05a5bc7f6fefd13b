#include "libgc/cycle.h"

#include "libgc/finalization/disclaim.h"
#include "libgc/finalization/finalizers.h"
#include "libgc/finalization/find_leak.h"
#include "libgc/finalization/links.h"
#include "libgc/finalization/toggles.h"
#include "libgc/marks.h"
#include "libgc/objects/debug.h"
#include "libgc/roots/static_roots.h"
#include "libgc/roots/world.h"
#include "libgc/settings.h"
#include "libgc/stats.h"

// Under the lock, for one pause.
static struct {
    struct marker *marker;
    bool completed, minor;
} pause_now;

bool cycle_may_begin(void) {
    if (GC_dont_gc)
        return false;
    if (collector_memory_is_short())
        return true;
    bool too_soon = settings.min_bytes_allocd > 1 && GC_get_bytes_since_gc() < settings.min_bytes_allocd;
    return !settings.never_automatic && !too_soon && !settings.stop();
}

// The default divisor, 3, lets the heap grow by three quarters.
unsigned cycle_growth_per_mille(void) {
    return (unsigned)(2250 / max_size(GC_free_space_divisor, 1));
}

void cycle_tell(GC_EventType event) {
    if (settings.on_event)
        settings.on_event(event);
}

const char *cycle_mark_roots(struct marker *marker) {
    // The hook comes first: it may move a stack's base, or mark an object so as to keep it from being scanned.
    marker_in_use = pause_now.marker = marker;
    if (GC_push_other_roots)
        GC_push_other_roots();
    marker_in_use = NULL;
    static_roots_mark(marker);
    finalizers_mark_roots(marker);
    toggles_mark_strong(marker);
    return world_mark_stacks(marker);
}

void cycle_after_mark(struct marker *marker) {
    if (GC_find_leak) {
        find_leak_gather(marker);
    } else {
        disclaim_mark_children(marker);
        links_clear_short(marker);
        finalizers_queue_condemned(marker);
        toggles_drop_dead(marker);
        links_clear_long(marker);
        disclaim_gather(marker);
    }
    debug_drop_dead(marker);
    pause_now.minor = mark_is_minor(marker);
    pause_now.completed = true;
    RELAXED_STORE(GC_gc_no, GC_gc_no + 1);
}

static void begin(void) {
    pause_now.completed = false;
    settings_apply();
    marks_forget_changes();
    gc_stats_begin_pause();
    cycle_tell(GC_EVENT_START);
    if (settings.on_start)
        settings.on_start();
    toggles_ask();
}

// What had to wait for the world to start, because it calls the program or prints.
static void settle(void) {
    if (!pause_now.minor)
        debug_check_guards();
    find_leak_report();
    disclaim_gathered();
    finalizers_announce();
    gc_stats_end_collection();
}

void cycle_on_event(enum event event) {
    // A callback that reaches a cancellation point must not take the lock away with its thread.
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    switch (event) {
    case EVENT_START:
        begin();
        break;
    case EVENT_MARK_START:
        cycle_tell(GC_EVENT_MARK_START);
        break;
    case EVENT_MARK_END:
        marker_in_use = pause_now.marker;
        cycle_tell(GC_EVENT_MARK_END);
        marker_in_use = NULL;
        break;
    case EVENT_RECLAIM_START:
        cycle_tell(GC_EVENT_RECLAIM_START);
        break;
    case EVENT_RECLAIM_END:
        if (pause_now.completed)
            settle();
        cycle_tell(GC_EVENT_RECLAIM_END);
        break;
    case EVENT_SKIPPED:
        break;
    case EVENT_END:
        cycle_tell(GC_EVENT_END);
        break;
    }
    pthread_setcancelstate(cancel_state, NULL);
}
