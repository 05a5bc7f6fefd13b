// The program sees this, in bdwgc's order, for each pause that scans the roots:
//
//   START, the start callback, PRE_STOP_WORLD, POST_STOP_WORLD, MARK_START, the root hook, MARK_END,
//   PRE_START_WORLD, POST_START_WORLD, RECLAIM_START, RECLAIM_END, END
//
// Runtimes take a lock in one callback and release it in a later one. So whatever has begun is also ended, even if the
// pause is skipped or leaves its marking to the next. As in bdwgc, only a stop function ends one without the END
// events.
#include "libgc/cycle.h"

#include "base/assert.h"
#include "libgc/finalization/disclaim.h"
#include "libgc/finalization/finalizers.h"
#include "libgc/finalization/find_leak.h"
#include "libgc/finalization/links.h"
#include "libgc/finalization/pressure.h"
#include "libgc/finalization/references.h"
#include "libgc/finalization/toggles.h"
#include "libgc/lock.h"
#include "libgc/log.h"
#include "libgc/marks.h"
#include "libgc/messages.h"
#include "libgc/objects/debug.h"
#include "libgc/roots/static_roots.h"
#include "libgc/roots/world.h"
#include "libgc/settings.h"
#include "libgc/stats.h"
#include "libgc/stop_function.h"

// Over GC_free_space_divisor, this is the growth between collections. The default divisor, 3, gives three quarters.
enum { GROWTH_PER_MILLE_TIMES_DIVISOR = 2250 };

// Under the lock. All false between collections.
static struct cycle {
    bool open;      // START has been sent
    bool hook_owed; // the start callback has run, and the root hook has not
    bool marking;   // MARK_START has been sent, and MARK_END has not
    bool completed; // marking is complete, and what is unmarked will be reclaimed
    bool minor;
} cycle;

static THREAD_LOCAL bool pausing;

bool cycle_is_pausing(void) {
    return pausing;
}

bool cycle_may_begin(void) {
    if (GC_dont_gc || gc_in_hook())
        return false;
    if (collector_memory_is_short())
        return true;
    bool too_soon = settings.min_bytes_allocd > 1 && GC_get_bytes_since_gc() < settings.min_bytes_allocd;
    // An incremental pause is too short to be worth interrupting, so the stop function is asked only beforehand.
    return !settings.never_automatic && !too_soon && !(collector_is_incremental() && GC_get_stop_func()());
}

unsigned cycle_growth_per_mille(void) {
    return (unsigned)(GROWTH_PER_MILLE_TIMES_DIVISOR / max_size(GC_free_space_divisor, 1));
}

static void tell(GC_EventType event) {
    if (cycle.open && settings.on_event)
        settings.on_event(event);
}

// With a null marker, what the hook pushes is ignored.
static void call_root_hook(struct marker *marker) {
    cycle.hook_owed = false;
    marker_in_use = marker;
    if (GC_push_other_roots)
        GC_push_other_roots();
    marker_in_use = NULL;
}

static void end_unfinished_marking(void) {
    if (cycle.hook_owed)
        call_root_hook(NULL);
    if (cycle.marking && !stop_function_has_stopped())
        tell(GC_EVENT_MARK_END);
    cycle.marking = false;
}

static void start_world(void) {
    end_unfinished_marking();
    tell(GC_EVENT_PRE_START_WORLD);
    world_start();
    tell(GC_EVENT_POST_START_WORLD);
    pausing = false;
}

const char *cycle_stop_world(void) {
    gc_hook_begin();
    pausing = true;
    tell(GC_EVENT_PRE_STOP_WORLD);
    const char *failure = world_stop();
    tell(GC_EVENT_POST_STOP_WORLD);
    if (failure) {
        start_world();
        WARN("Not collecting, because %s", failure);
    }
    gc_hook_end();
    return failure;
}

void cycle_start_world(void) {
    gc_hook_begin();
    start_world();
    gc_hook_end();
}

const char *cycle_mark_roots(struct marker *marker) {
    gc_hook_begin();
    // The hook comes first: it may move a stack's base, or mark an object so as to keep it from being scanned.
    call_root_hook(marker);
    static_roots_mark(marker);
    finalizers_mark_roots(marker);
    references_mark_roots(marker);
    toggles_mark_strong(marker);
    const char *failure = world_mark_threads(marker);
    gc_hook_end();
    return failure;
}

void cycle_after_mark(struct marker *marker) {
    gc_hook_begin();
    ASSERT(cycle.marking && !cycle.completed);
    cycle.completed = true;
    cycle.minor = mark_is_minor(marker);
    marks_are_unfinished = cycle.marking = false;
    RELAXED_STORE(GC_gc_no, GC_gc_no + 1);
    marker_in_use = marker;
    tell(GC_EVENT_MARK_END);
    marker_in_use = NULL;
    mark_drain(marker);
    if (GC_find_leak) {
        references_clear(marker, false);
        references_clear(marker, true);
        find_leak_gather(marker);
    } else {
        disclaim_mark_children(marker);
        links_clear_short(marker);
        references_clear(marker, false);
        finalizers_queue_condemned(marker);
        toggles_drop_dead(marker);
        links_clear_long(marker);
        references_clear(marker, true);
        disclaim_gather(marker);
    }
    debug_drop_dead(marker);
    gc_hook_end();
}

static void begin(void) {
    cycle = (struct cycle){.open = true};
    settings_apply();
    marks_forget_changes();
    stop_function_begin_pause();
    gc_stats_begin_pause();
    pressure_before_collection();
    tell(GC_EVENT_START);
    if (settings.on_start) {
        cycle.hook_owed = true;
        settings.on_start();
    }
    toggles_ask();
    references_choose_soft();
}

// What had to wait for the world to start, because it calls the program or prints.
static void settle(void) {
    if (!cycle.minor)
        debug_check_guards();
    find_leak_report();
    disclaim_gathered();
    finalizers_announce();
    references_deliver(cycle.minor);
    pressure_after_collection();
    gc_stats_end_collection();
    log_dumps();
}

static void end(bool announced) {
    end_unfinished_marking();
    if (announced)
        tell(GC_EVENT_END);
    marks_are_unfinished = false;
    cycle = (struct cycle){0};
}

void cycle_on_event(enum event event) {
    gc_hook_begin();
    switch (event) {
    case EVENT_START:
        begin();
        break;
    case EVENT_MARK_START:
        marks_are_unfinished = cycle.marking = true;
        tell(GC_EVENT_MARK_START);
        break;
    case EVENT_MARK_END: // the program is told in cycle_after_mark, or else just before the world starts
        break;
    case EVENT_RECLAIM_START:
        tell(GC_EVENT_RECLAIM_START);
        break;
    case EVENT_RECLAIM_END:
        if (cycle.completed)
            settle();
        tell(GC_EVENT_RECLAIM_END);
        break;
    case EVENT_END:
        end(true);
        break;
    case EVENT_SKIPPED:
        end(!stop_function_has_stopped());
        break;
    }
    gc_hook_end();
}
