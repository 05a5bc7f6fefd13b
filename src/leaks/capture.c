#include "leaks/capture.h"

#include "base/print.h"
#include "leaks/depot.h"
#include "leaks/store.h"
#include "leaks/unwind/images.h"
#include "leaks/unwind/walk.h"
#include "platform/process/stdio_hooks.h"

#include <errno.h>
#include <gnu/libc-version.h>

// Most of an interpreter's stacks come only once or twice, and would fill the cache for nothing.
enum { SIGHTINGS_TO_CACHE = 3 };

static const struct module *own_module, *libc_module;
static THREAD_LOCAL bool walking;
static THREAD_LOCAL unsigned forks_within_walk;

void capture_start(void) {
    images_find_lock();
    const char *failure = unwind_load();
    if (failure)
        print_warning("there will be no stacks: %s", failure);
    own_module = module_at((uintptr_t)capture_start);
    libc_module = module_at((uintptr_t)gnu_get_libc_version());
    walk_start(own_module);
}

void capture_before_fork(void) {
    // A signal handler may fork in the middle of a walk, with these locks held or not.
    if (walking) {
        forks_within_walk++;
        return;
    }
    stdio_lock_list();
    walking = true; // other fork handlers may allocate
    images_lock();
    store_lock();
}

void capture_after_fork(bool in_child) {
    if (forks_within_walk) {
        forks_within_walk--;
        return;
    }
    store_unlock();
    if (in_child)
        images_unlock_in_child();
    else
        images_unlock();
    walking = false;
    stdio_unlock_list(in_child);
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
        unwind_cache_add(depth, walk.probes, walk.probe_count, site->number);
    walking = false;
    return site ? site->number : 0;
}

uint32_t capture_site_warily(size_t depth) {
    if (walking)
        return 0;
    walking = true;
    modules_notice_unloading();
    struct walk walk = {.base = (uintptr_t)__builtin_frame_address(0), .limit = depth, .wary = true};
    const struct site *site = walk_to_site(&walk, CPU_CALLER_SP());
    walking = false;
    return site ? site->number : 0;
}
