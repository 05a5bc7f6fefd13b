// The work done at each allocation and free.
#include "leaks/watch.h"

#include "findings/lsan_options.h"
#include "heap/size_class.h"
#include "leaks/also/also.h"
#include "leaks/also/bad_calls.h"
#include "leaks/also/mismatches.h"
#include "leaks/audit/audit.h"
#include "leaks/capture.h"
#include "leaks/delivery/contact.h"
#include "leaks/delivery/delivery.h"
#include "leaks/endings/exit_check.h"
#include "leaks/endings/fatal.h"
#include "leaks/fork.h"
#include "leaks/growth/live.h"
#include "leaks/growth/random.h"
#include "leaks/growth/standing.h"
#include "leaks/note.h"
#include "leaks/roots.h"
#include "leaks/selection.h"
#include "leaks/stacks.h"
#include "leaks/unwind/modules.h"
#include "platform/arch/stack_switch.h"
#include "platform/elf/symbols.h"
#include "platform/os.h"
#include "platform/process/environment.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

// A free's stack only serves to explain a second free, and is kept short to be cheap.
enum { FREE_DEPTH = 4 };
// As a gap between samples, it is more than any process allocates.
#define NEVER ((size_t)PTRDIFF_MAX / 2)

// Set while the process has one thread.
static struct {
    enum { STACKS_UNLOADED, STACKS_LOADING, STACKS_READY } stacks;
    bool auditing;
    bool reached; // by an allocation
    size_t depth, sample;
} watch;

static THREAD_LOCAL int ignoring;
static THREAD_LOCAL ptrdiff_t until_sample;

static size_t chosen_depth(void) {
    const char *options = environment_get("LSAN_OPTIONS");
    char value[16] = "";
    lsan_option(options ? options : "", "malloc_context_size", value, sizeof value);
    return min_size(max_size(strtoul(value, NULL, 10), CAPTURE_DEFAULT_DEPTH), STACK_DEPTH_LIMIT);
}

// At the first allocation once libc has started, because the constructors of libraries run before the preload's.
static NOINLINE void load_stacks(void) {
    if (watch.stacks != STACKS_UNLOADED || !environ)
        return;
    int program_errno = errno;
    watch.stacks = STACKS_LOADING;
    watch.depth = chosen_depth();
    capture_start();
    watch.stacks = STACKS_READY;
    errno = program_errno;
}

// A malloc in the executable comes before ours. If it passes its calls on, one of the loader's has arrived by now.
static bool has_own_malloc(void) {
    for (const struct link_map *module = module_first(); module && module != module_own(); module = module->l_next)
        if (module_symbol(module, "malloc"))
            return !watch.reached;
    return false;
}

void watch_start(const struct options *options, void (*prune_roots)(void)) {
    int program_errno = errno;
    load_stacks();
    stacks_start();
    modules_record_all();
    contact_start();
    delivery_start(options);
    leak_roots_start();
    leak_roots_prune_with(prune_roots);
    fork_start(options->mode);
    enum notice_kind standing = has_own_malloc() ? NOTICE_OWN_MALLOC : NOTICE_WATCHED;
    standing_start(standing);
    watch.sample = standing != NOTICE_WATCHED    ? NEVER
                   : options->mode == MODE_LEAKS ? min_size(options->sample, NEVER)
                                                 : 0;
    selection_take_effect();
    exit_check_start(options);
    fatal_start();
    if (options->mode == MODE_LEAKS) {
        live_start(false);
        live_advertise();
        also_start(options->also);
    }
    watch.auditing = options->mode == MODE_AUDIT && standing == NOTICE_WATCHED;
    errno = program_errno;
}

static NOINLINE void note_with_stack(void *pointer, size_t requested) {
    if (UNLIKELY(!watch.reached)) // the line is written only once, as all threads read it
        watch.reached = true;
    if (UNLIKELY(watch.stacks != STACKS_READY))
        load_stacks();
    if (watch.sample)
        until_sample = (ptrdiff_t)random_below(2 * watch.sample);
    bool ready = watch.stacks == STACKS_READY;
    size_t size = note_write(pointer, requested, ready ? capture_site(watch.depth) : 0, !ready || ignoring > 0);
    // These two paths leave the new block's address deeper in the stack than the caller scrubs.
    if (UNLIKELY((watch.auditing && audit_allocated(pointer, size)) || size > MAX_SMALL))
        stack_scrub_page();
}

void watch_allocated(void *pointer, size_t requested) {
    if (watch.sample && (until_sample -= (ptrdiff_t)requested + 1) >= 0)
        note_write(pointer, requested, 0, ignoring > 0);
    else
        note_with_stack(pointer, requested);
}

static NOINLINE void note_free(void *pointer, bool resizing) {
    size_t size;
    struct note *note = note_at(pointer, &size);
    if (watch.auditing && note->flags & NOTE_JUDGED_LOST)
        audit_used(pointer, resizing ? GROUP_RESIZED : GROUP_FREED);
    if (watch.stacks == STACKS_READY)
        note->slack = NOTE_FREED_BY | capture_site(FREE_DEPTH);
}

void watch_freeing(void *pointer, bool resizing) {
    if (UNLIKELY(module_may_be_named(pointer)) && module_unloading(pointer))
        unwind_cache_forget();
    if (UNLIKELY(RELAXED_LOAD(mismatches_are_possible)))
        mismatches_releasing(pointer, resizing ? "realloc" : "free");
    if (!watch.sample)
        note_free(pointer, resizing);
}

void watch_misuse(const struct options *options, const void *address, const char *call, const char *cause) {
    // The constructor of a library may come before ours.
    if (standing_get() == NOTICE_SKIPPED) {
        contact_start();
        delivery_start(options);
    }
    struct object object;
    struct note note = heap_find(address, &object) ? *note_of(&object) : (struct note){0};
    struct bad_call bad = {GROUP_BAD_CALL,
                           site_of_call(capture_site(watch.depth), module_symbol(module_own(), call)),
                           note.slack > NOTE_FREED_BY ? note.slack - NOTE_FREED_BY : 0,
                           note.site,
                           0,
                           cause};
    struct groups groups = {0};
    bad_call_remember(&bad);
    bad_call_add(&groups, &bad);
    uint64_t signals = os_block_signals();
    deliver(&(struct findings){.check.occasion = OCCASION_MISUSE, .groups = &groups});
    os_restore_signals(signals);
    groups_free(&groups);
}

void watch_ignore(const void *address) {
    struct object object;
    if (watch.stacks == STACKS_READY && heap_find(address, &object) && label_is_taken(*object.label))
        note_of(&object)->flags |= NOTE_IGNORED;
}

void watch_ignore_allocations(int change) {
    ignoring += change;
}
