// What the program has asked for, beyond the exported variables.
#ifndef GLEANER_LIBGC_SETTINGS_H
#define GLEANER_LIBGC_SETTINGS_H

#include "libgc/api.h"
#include "platform/arch/cpu.h"

#include <stdbool.h>

// Callbacks are written under the collector's lock. The rest are single words, for which any recent value will do.
struct settings {
    bool pages_executable, handle_fork, force_unmap, never_automatic, never_incremental, logging;
    bool abort_on_leak, loop_on_abort, dump_regularly, print_address_map, ignore_gcj_info;
    int suspend_signal, restart_signal;
    size_t unmap_threshold; // idle collections on request before free memory goes back; 0 for never
    unsigned markers;       // with the collecting thread; 0 for one on each processor
    unsigned processors;    // 0 to ask the kernel
    size_t min_bytes_allocd;
    unsigned long time_limit_ns;

    GC_warn_proc warn;
    GC_start_callback_proc on_start;
    GC_on_collection_event_proc on_event;
    GC_on_thread_event_proc on_thread_event;
    GC_await_finalize_proc on_finalizer_ready;
    GC_toggleref_func toggle;
    GC_sp_corrector_proc correct_sp;
    GC_has_static_roots_func has_static_roots;
};

extern HIDDEN struct settings settings;

// Whether the program or its environment asks for no marker threads.
bool settings_allow_one_marker(void);

// With the lock held: tells the core of any variable that the program may have stored to.
void settings_apply(void);

#endif
