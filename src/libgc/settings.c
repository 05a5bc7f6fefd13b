// The exported variables, with their setters and getters. None of these starts the collector.
#include "libgc/settings.h"

#include "collector/collector.h"
#include "libgc/messages.h"
#include "libgc/objects/allocate.h"
#include "libgc/start.h"
#include "platform/os.h"

static void *return_null(size_t bytes) {
    (void)bytes;
    return NULL;
}

// Stacks are scanned whether or not a program's hook chains to this one.
static void push_nothing(void) {}

struct settings settings = {
    .handle_fork = true,
    .suspend_signal = SIGPWR,
    .restart_signal = SIGXCPU,
    .unmap_threshold = 1,
    .min_bytes_allocd = 1,
    .warn = message_print_warning,
};

// Every default is bdwgc's, since programs read them and scale them.
int GC_all_interior_pointers = 1;
int GC_java_finalization = 1;
int GC_full_freq = 19;
int GC_dont_expand, GC_dont_gc, GC_dont_precollect, GC_finalize_on_demand, GC_find_leak, GC_no_dls, GC_use_entire_heap;
GC_word GC_free_space_divisor = 3;
GC_word GC_max_retries;
unsigned long GC_time_limit = GC_TIME_UNLIMITED;
GC_abort_func GC_on_abort = message_print_abort;
GC_oom_func GC_oom_fn = return_null;
GC_push_other_roots_proc GC_push_other_roots = push_nothing;
GC_finalizer_notifier_proc GC_finalizer_notifier;
GC_on_heap_resize_proc GC_on_heap_resize;

// Hints that are only given back.
static int rate = 10, max_prior_attempts = 1, manual_vdb_allowed;

static GC_word allocd_bytes_per_finalizer = 10000;
static bool displacements[MAX_DISPLACEMENT + 1] = {true};

#define GETTER(type, name, place)                                                                                      \
    type GC_get_##name(void) {                                                                                         \
        return RELAXED_LOAD(place);                                                                                    \
    }
#define SETTING(type, name, place)                                                                                     \
    GETTER(type, name, place)                                                                                          \
    void GC_set_##name(type value) {                                                                                   \
        RELAXED_STORE(place, value);                                                                                   \
    }
// Once the setter has returned, no collection is still using the old callback.
#define CALLBACK(type, name, place)                                                                                    \
    GETTER(type, name, place)                                                                                          \
    void GC_set_##name(type value) {                                                                                   \
        gc_lock();                                                                                                     \
        RELAXED_STORE(place, value);                                                                                   \
        gc_unlock();                                                                                                   \
    }

SETTING(GC_word, allocd_bytes_per_finalizer, allocd_bytes_per_finalizer)
SETTING(int, disable_automatic_collection, settings.never_automatic)
SETTING(int, dont_expand, GC_dont_expand)
SETTING(int, dont_precollect, GC_dont_precollect)
SETTING(int, finalize_on_demand, GC_finalize_on_demand)
SETTING(int, find_leak, GC_find_leak)
SETTING(int, force_unmap_on_gcollect, settings.force_unmap)
SETTING(GC_word, free_space_divisor, GC_free_space_divisor)
SETTING(int, full_freq, GC_full_freq)
SETTING(int, java_finalization, GC_java_finalization)
SETTING(int, manual_vdb_allowed, manual_vdb_allowed)
SETTING(int, max_prior_attempts, max_prior_attempts)
SETTING(GC_word, max_retries, GC_max_retries)
SETTING(size_t, min_bytes_allocd, settings.min_bytes_allocd)
SETTING(int, no_dls, GC_no_dls)
SETTING(int, pages_executable, settings.pages_executable)
SETTING(GC_push_other_roots_proc, push_other_roots, GC_push_other_roots)
SETTING(int, rate, rate)
SETTING(unsigned long, time_limit, GC_time_limit)

CALLBACK(GC_abort_func, abort_func, GC_on_abort)
CALLBACK(GC_await_finalize_proc, await_finalize_proc, settings.on_finalizer_ready)
CALLBACK(GC_finalizer_notifier_proc, finalizer_notifier, GC_finalizer_notifier)
CALLBACK(GC_on_collection_event_proc, on_collection_event, settings.on_event)
CALLBACK(GC_on_heap_resize_proc, on_heap_resize, GC_on_heap_resize)
CALLBACK(GC_on_thread_event_proc, on_thread_event, settings.on_thread_event)
CALLBACK(GC_oom_func, oom_fn, GC_oom_fn)
CALLBACK(GC_sp_corrector_proc, sp_corrector, settings.correct_sp)
CALLBACK(GC_start_callback_proc, start_callback, settings.on_start)
CALLBACK(GC_toggleref_func, toggleref_func, settings.toggle)
CALLBACK(GC_warn_proc, warn_proc, settings.warn)

GETTER(int, all_interior_pointers, GC_all_interior_pointers)
GETTER(int, suspend_signal, settings.suspend_signal)
GETTER(int, thr_restart_signal, settings.restart_signal)

bool settings_allow_one_marker(void) {
    return settings.markers == 1 || (!settings.markers && settings.processors == 1);
}

void settings_apply(void) {
    libgc_policy.marks_alone = settings_allow_one_marker() || kinds_hide_a_procedure();
    libgc_policy.pointers.displacements = GC_all_interior_pointers ? NULL : displacements;
    RELAXED_STORE(spare_byte, GC_all_interior_pointers != 0);
    if (GC_time_limit != GC_TIME_UNLIMITED)
        collector_set_pause_budget(min_size(GC_time_limit, GC_TIME_UNLIMITED) * NS_PER_MS + settings.time_limit_ns);
}

void GC_set_all_interior_pointers(int on) {
    gc_lock();
    GC_all_interior_pointers = on != 0;
    if (libgc_started)
        settings_apply();
    gc_unlock();
}

void GC_register_displacement(size_t offset) {
    if (offset >= MAX_DISPLACEMENT)
        message_abort("GC_register_displacement needs an offset below 4096");
    RELAXED_STORE(displacements[offset], true);
}

void GC_set_time_limit_tv(struct GC_timeval_s limit) {
    GC_time_limit = limit.tv_ms;
    settings.time_limit_ns = limit.tv_nsec;
}

struct GC_timeval_s GC_get_time_limit_tv(void) {
    return (struct GC_timeval_s){GC_time_limit, settings.time_limit_ns};
}

void GC_set_suspend_signal(int signal) {
    if (!libgc_started)
        settings.suspend_signal = signal;
}

void GC_set_thr_restart_signal(int signal) {
    if (!libgc_started)
        settings.restart_signal = signal;
}

void GC_set_handle_fork(int on) {
    if (!libgc_started)
        settings.handle_fork = on != 0;
}

void GC_set_markers_count(unsigned count) {
    settings.markers = count;
}

void GC_register_has_static_roots_callback(GC_has_static_roots_func filter) {
    RELAXED_STORE(settings.has_static_roots, filter);
}
