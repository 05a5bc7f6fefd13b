#include "leaks/capture.h"

#include "base/meta.h"
#include "base/print.h"
#include "leaks/depot.h"
#include "leaks/store.h"
#include "leaks/unwind/images.h"
#include "leaks/unwind/late_load.h"
#include "leaks/unwind/walk.h"
#include "platform/lock.h"
#include "platform/os.h"
#include "platform/process/stdio_hooks.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <errno.h>
#include <gnu/libc-version.h>

// Most of an interpreter's stacks come only once or twice, and would fill the cache for nothing.
enum { SIGHTINGS_TO_CACHE = 3 };

// A wary walk gives up on a lock after this long: the holder may be a thread that the program itself has suspended.
#define PATIENCE (50 * NS_PER_MS)
#define RETRY_AFTER (NS_PER_MS / 50)

static const struct module *own_module, *libc_module;
// One of these is set, once, when there has been a real attempt to load libunwind.
static bool ready;
static const char *obstacle;
static THREAD_LOCAL bool walking;
static THREAD_LOCAL unsigned forks_within_walk;

// Wary walks take turns. Whoever holds the lock waits for none that the program can hold.
static struct {
    struct lock lock;
    bool is_prepared;     // for a late start. Constant after the start
    bool out_of_patience; // the last attempt failed, so the next does not wait. Changed without the lock
    struct walk walk;     // too big for the stack of a coroutine or a signal handler
} wary;

static void find_modules(void) {
    libc_module = module_at((uintptr_t)gnu_get_libc_version());
    own_module = module_at((uintptr_t)find_modules);
    walk_start(own_module);
}

void capture_start(void) {
    images_find_lock();
    const char *failure = unwind_load();
    if (failure)
        print_warning("there will be no stacks: %s", failure);
    find_modules();
    ready = true;
}

void capture_prepare(void) {
    images_find_lock();
    unwind_find_coroutine_mark();
    wary.is_prepared = true;
}

void capture_before_fork(bool only_wary) {
    // A signal handler may fork in the middle of a walk, with these locks held or not.
    if (walking) {
        forks_within_walk++;
        return;
    }
    walking = true; // other fork handlers may allocate
    lock_acquire(&wary.lock);
    if (only_wary)
        return;
    stdio_lock_list();
    images_lock();
    store_lock();
}

void capture_after_fork(bool only_wary, bool in_child) {
    if (forks_within_walk) {
        forks_within_walk--;
        return;
    }
    if (!only_wary) {
        store_unlock();
        if (in_child)
            images_unlock_in_child();
        else
            images_unlock();
        stdio_unlock_list(in_child);
    }
    lock_release(&wary.lock);
    walking = false;
}

bool capture_is_runtime(uintptr_t address) {
    return module_holds(own_module, address) || module_holds(libc_module, address);
}

bool capture_live_frame(struct live_frame *live) {
    if (walking)
        return false;
    walking = true;
    images_lock();
    bool found = unwind_live_frame(capture_is_runtime, live);
    images_unlock();
    walking = false;
    return found;
}

// Returns the site, or NULL.
static struct site *walk_to_site(struct walk *walk, uintptr_t caller_sp) {
    int program_errno = errno;
    walk_stack(walk, caller_sp);
    errno = program_errno;
    return depot_site(walk->calls, walk->depth);
}

uint32_t capture_walk(uintptr_t base, uintptr_t caller_sp, size_t depth) {
    if (walking)
        return 0;
    walking = true;
    struct walk walk; // too big to clear
    walk.base = base;
    walk.limit = depth;
    walk.wary = false;
    struct site *site = walk_to_site(&walk, caller_sp);
    if (site && RELAXED_LOAD(site->sightings) < SIGHTINGS_TO_CACHE)
        RELAXED_STORE(site->sightings, site->sightings + 1);
    else if (site && walk.probe_count <= PROBE_LIMIT)
        unwind_cache_add(base, depth, walk.probes, walk.probe_count, site->number);
    walking = false;
    return site ? site->number : 0;
}

// The metadata's lock is only looked at. If it is free now, no suspended or interrupted thread has it.
static bool try_wary_locks(void) {
    if (!meta_try_lock())
        return false;
    meta_unlock();
    if (!lock_try(&wary.lock))
        return false;
    if (images_try_lock())
        return true;
    lock_release(&wary.lock);
    return false;
}

static bool take_wary_locks(void) {
    bool taken = try_wary_locks();
    if (!taken && !RELAXED_LOAD(wary.out_of_patience))
        for (uint64_t began = os_now(); !taken && os_now() - began < PATIENCE; taken = try_wary_locks())
            nap(RETRY_AFTER);
    RELAXED_STORE(wary.out_of_patience, !taken);
    return taken;
}

static void release_wary_locks(void) {
    images_unlock();
    lock_release(&wary.lock);
}

// libunwind makes these calls through libc.
static bool filter_allows_walks(void) {
    return filter_passes(SYS_rt_sigprocmask, NULL) && filter_passes(SYS_mmap, NULL);
}

void capture_start_late(void) {
    if (capture_is_ready() || PUBLISHED(obstacle) || walking)
        return;
    walking = true;
    if (take_wary_locks()) {
        int program_errno = errno;
        const char *failure = NULL;
        if (!ready && !obstacle && unwind_load_late(&failure)) {
            modules_notice_changes();
            find_modules();
            PUBLISH(ready, true);
        }
        if (failure)
            PUBLISH(obstacle, failure);
        errno = program_errno;
        release_wary_locks();
    }
    walking = false;
}

void capture_before_chroot(void) {
    if (wary.is_prepared)
        capture_start_late();
    late_load_forbid();
}

bool capture_is_ready(void) {
    return PUBLISHED(ready);
}

bool capture_is_under_way(void) {
    return walking;
}

const char *capture_obstacle(void) {
    return filter_allows_walks() ? PUBLISHED(obstacle) : "the program's seccomp filter forbids what libunwind needs";
}

uint32_t capture_site_warily(size_t depth) {
    if (walking || !capture_is_ready() || !filter_allows_walks())
        return 0;
    walking = true;
    const struct site *site = NULL;
    if (take_wary_locks()) {
        // A signal handler may have cut into dlclose, which unmaps a module before it takes it off the list.
        if (!images_are_half_changed()) {
            modules_notice_changes();
            wary.walk.base = (uintptr_t)__builtin_frame_address(0);
            wary.walk.limit = depth;
            wary.walk.wary = true;
            site = walk_to_site(&wary.walk, CPU_CALLER_SP());
        }
        release_wary_locks();
    }
    walking = false;
    return site ? site->number : 0;
}
