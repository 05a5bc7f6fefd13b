// The work done at each allocation and free.
#include "leaks/watch.h"

#include "findings/lsan_options.h"
#include "heap/size_class.h"
#include "leaks/audit.h"
#include "leaks/capture.h"
#include "leaks/delivery.h"
#include "leaks/exit_check.h"
#include "leaks/fork.h"
#include "leaks/live.h"
#include "leaks/modules.h"
#include "leaks/note.h"
#include "platform/environment.h"
#include "platform/os.h"
#include "platform/stacks.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/single_threaded.h>
#include <unistd.h>

// A free's stack only serves to explain a second free, and is kept short to be cheap.
enum { DEFAULT_DEPTH = 128, FREE_DEPTH = 4 };

// Set while the process has one thread, but for `single_threaded`.
static struct {
    enum { STACKS_UNLOADED, STACKS_LOADING, STACKS_READY } stacks;
    bool auditing;
    char single_threaded; // as libc last had it
    size_t depth, sample;
} watch;

static THREAD_LOCAL int ignoring;
static THREAD_LOCAL ptrdiff_t until_sample;
static THREAD_LOCAL uint64_t random_state;

static size_t chosen_depth(void) {
    const char *options = environment_get("LSAN_OPTIONS");
    char value[16] = "";
    lsan_option(options ? options : "", "malloc_context_size", value, sizeof value);
    return min_size(max_size(strtoul(value, NULL, 10), DEFAULT_DEPTH), STACK_DEPTH_LIMIT);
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

void watch_start(const struct options *options) {
    int program_errno = errno;
    load_stacks();
    watch.sample = options->mode == MODE_LEAKS ? options->sample : 0;
    stacks_start();
    modules_record_all();
    delivery_start(options);
    exit_check_start(options->mode);
    fork_start(options->mode);
    if (options->mode == MODE_LEAKS)
        live_start();
    watch.auditing = options->mode == MODE_AUDIT;
    errno = program_errno;
}

// The gaps are random so that no pattern of allocation can keep one site out of sight.
static void choose_next_sample(void) {
    random_state = (random_state ? random_state : os_random()) * 6364136223846793005 + 1442695040888963407;
    until_sample = (ptrdiff_t)((unsigned __int128)random_state * min_size(watch.sample, PTRDIFF_MAX / 2) >> 63);
}

ALWAYS_INLINE size_t write_note(void *pointer, size_t requested, uint32_t site, bool ignored) {
    size_t size;
    struct note *note = note_at(pointer, &size);
    *note = (struct note){site, ignored ? NOTE_IGNORED : 0, fork_generation,
                          (uint32_t)min_size(size - requested, NOTE_FREED_BY - 1)};
    return size;
}

static NOINLINE void note_with_stack(void *pointer, size_t requested) {
    if (UNLIKELY(watch.stacks != STACKS_READY))
        load_stacks();
    // pthread_create allocates just after glibc has taken back the signal that asks for a live check.
    if (UNLIKELY(watch.single_threaded != __libc_single_threaded)) {
        watch.single_threaded = __libc_single_threaded;
        live_reclaim_signal();
    }
    if (watch.sample)
        choose_next_sample();
    bool ready = watch.stacks == STACKS_READY;
    size_t size = write_note(pointer, requested, ready ? capture_site(watch.depth) : 0, !ready || ignoring > 0);
    if (watch.auditing)
        audit_allocated(pointer, size);
    if (UNLIKELY(size > MAX_SMALL))
        stack_scrub_page();
}

void watch_allocated(void *pointer, size_t requested) {
    if (watch.sample && (until_sample -= (ptrdiff_t)requested + 1) >= 0 &&
        watch.single_threaded == __libc_single_threaded)
        write_note(pointer, requested, 0, ignoring > 0);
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
    if (!watch.sample)
        note_free(pointer, resizing);
}

void watch_misuse(const void *address) {
    struct groups groups = {0};
    struct object object;
    struct note note = heap_find(address, &object) ? *note_of(&object) : (struct note){0};
    groups_add(&groups, GROUP_BAD_CALL, 0, capture_site(watch.depth), 0);
    if (note.slack > NOTE_FREED_BY)
        groups_add(&groups, GROUP_WAS_FREED, 0, note.slack - NOTE_FREED_BY, 0);
    if (note.site)
        groups_add(&groups, GROUP_WAS_ALLOCATED, 0, note.site, 0);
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
