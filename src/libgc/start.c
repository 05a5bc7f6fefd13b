#include "libgc/start.h"

#include "base/print.h"
#include "libgc/cycle.h"
#include "libgc/environment.h"
#include "libgc/messages.h"
#include "libgc/objects/allocate.h"
#include "libgc/objects/kinds.h"
#include "libgc/roots/threads.h"
#include "libgc/settings.h"
#include "libgc/stats.h"
#include "platform/memory/memory.h"
#include "platform/threads/stop.h"
#include "platform/threads/thread_storage.h"
#include "status/answer.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

struct policy libgc_policy = {
    .heap = {.kinds = MAX_KINDS, .quick_free = true},
    .reclaimable = RECLAIM_LOST,
    .expects_garbage = true,
    .may_keep_thread = true,
    .stop_world = cycle_stop_world,
    .start_world = cycle_start_world,
    .mark_roots = cycle_mark_roots,
    .after_mark = cycle_after_mark,
    .on_event = cycle_on_event,
    .may_collect = cycle_may_begin,
    .growth_per_mille = cycle_growth_per_mille,
};

bool libgc_started;
void *GC_least_plausible_heap_addr = (void *)UINTPTR_MAX;
void *GC_greatest_plausible_heap_addr;

static void after_fork_in_child(void) {
    collector_after_fork_in_child();
    threads_after_fork();
    gc_stats_after_fork();
}

static void start_core(struct environment *environment) {
    // glibc's malloc is no way out for a program that never frees.
    if (cpu_kernel_page_bytes() != PAGE_BYTES) {
        print_warning(PAGE_SIZE_COMPLAINT ": run this program on the system's libgc", cpu_kernel_page_bytes() / KB);
        _exit(EXIT_FAILURE);
    }
    static struct options options;
    options_from_environment(&options);
    environment_read(environment);
    options.incremental = (options.incremental || environment->incremental) && !settings.never_incremental;
    // Protecting a page for dirty tracking would take away its right to execute.
    libgc_policy.may_mprotect = !settings.pages_executable;
    gc_stats_start(environment->max_heap ? environment->max_heap : heap.limit, options.max_heap);
    options.max_heap = heap.limit;
    libgc_policy.marks_alone = settings_allow_one_marker();
    if (!collector_start(&libgc_policy, &options))
        message_abort("there is no address space for the heap");
    kinds_start();
    GC_least_plausible_heap_addr = (void *)heap.base;
    GC_greatest_plausible_heap_addr = (void *)(heap.base + ZONE_BYTES);
}

// The requests of `gleaner status` come by the suspend signal, so its handler cannot wait for the first pause.
static void start_answering(void) {
    static struct beacon beacon = BEACON(FACE_LIBGC, SIGPWR);
    status_start(&beacon, MODE_COLLECT, NULL);
    stop_install(settings.suspend_signal, false);
}

void libgc_start(void) {
    static struct lock starting;
    struct environment environment;
    // It asks the loader, whose lock may be held by a thread that is about to allocate, so no lock of ours may be held.
    thread_storage_start();
    bool has_static_storage = thread_storage_is_static(&traffic);
    lock_acquire(&starting);
    if (libgc_started) {
        lock_release(&starting);
        return;
    }
    int saved_errno = errno;
    start_core(&environment);
    settings_apply();
    threads_start();
    // Otherwise the signal's handler would allocate, on a thread that has never called us.
    if (has_static_storage) {
        shortcut_open();
        start_answering();
    }
    if (settings.handle_fork)
        pthread_atfork(collector_before_fork, collector_after_fork_in_parent, after_fork_in_child);
    __atomic_store_n(&libgc_started, true, __ATOMIC_RELEASE);
    lock_release(&starting);

    if (environment.initial_heap)
        GC_expand_hp(environment.initial_heap);
    if (!GC_dont_precollect)
        GC_gcollect();
    errno = saved_errno;
}

// A destructor, so that it follows the program's exit handlers, which may still free things.
__attribute__((destructor)) static void finish(void) {
    if (!libgc_started)
        return;
    if (GC_find_leak)
        GC_gcollect();
    collector_report();
}

void GC_init(void) {
    libgc_ensure_started();
}

int GC_is_init_called(void) {
    return __atomic_load_n(&libgc_started, __ATOMIC_ACQUIRE);
}

void GC_deinit(void) {}

unsigned GC_get_version(void) {
    return GC_VERSION_MAJOR << 16 | GC_VERSION_MINOR << 8 | GC_VERSION_MICRO;
}

void GC_atfork_prepare(void) {
    libgc_ensure_started();
    if (!settings.handle_fork)
        collector_before_fork();
}

void GC_atfork_parent(void) {
    if (!settings.handle_fork)
        collector_after_fork_in_parent();
}

void GC_atfork_child(void) {
    if (!settings.handle_fork)
        after_fork_in_child();
}
