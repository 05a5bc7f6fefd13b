#include "leaks/resources/resources.h"

#include "base/bits.h"
#include "leaks/capture.h"
#include "leaks/growth/gap.h"
#include "leaks/growth/random.h"
#include "leaks/growth/sample.h"
#include "leaks/resources/ranges.h"
#include "leaks/stacks.h"
#include "platform/compat.h"
#include "platform/lock.h"
#include "platform/os.h"
#include "roots/mappings.h"

#include <sys/mman.h>

// The lock is held only for a moment, unless a fork that ran no handlers has copied it.
#define PATIENCE NS_PER_S
#define RETRY_AFTER (NS_PER_MS / 50)

enum tracking resources_tracking;

// The lock is held with every signal blocked, so no pause and no handler finds the records half changed. A thread is
// recorded as the first byte of its descriptor. Its end needs no hook: glibc's lists say which threads there still are.
static struct {
    struct lock lock;
    struct ranges mappings, threads;
    uint64_t serial; // of the latest record; it may be read without the lock
    // These need no lock.
    bool incomplete, abandoned;
    struct gap gap; // doubles a page
} records;

void resources_track(enum tracking tracking) {
    if (tracking > RELAXED_LOAD(resources_tracking))
        RELAXED_STORE(resources_tracking, tracking);
}

void resources_after_fork(void) {
    if (!resources_are_tracked())
        return;
    ranges_forget_all();
    records = (__typeof__(records)){0};
}

static bool take_lock(void) {
    for (uint64_t began = 0; !RELAXED_LOAD(records.abandoned); nap(RETRY_AFTER)) {
        if (lock_try(&records.lock))
            return true;
        began = began ? began : os_now();
        if (os_now() - began > PATIENCE)
            RELAXED_STORE(records.abandoned, true);
    }
    return false;
}

static bool remove_older(struct ranges *ranges, struct sited_range range) {
    bool kept = true;
    for (const struct sited_range *old; (old = ranges_from(ranges, range.begin)) && old->begin < range.end;) {
        uintptr_t end = min_size(old->end, range.end);
        if (old->serial <= range.serial)
            kept &= ranges_remove(ranges, range.begin, end);
        if ((range.begin = end) == range.end)
            break;
    }
    return kept;
}

static bool add_latest(struct ranges *ranges, struct sited_range range) {
    range.serial = records.serial + 1;
    RELAXED_STORE(records.serial, range.serial);
    return ranges_add(ranges, range);
}

// A range without weight only takes away what was there, up to its serial number.
static void change(struct ranges *ranges, struct sited_range range) {
    if (!os_can_block_signals()) {
        RELAXED_STORE(records.abandoned, true);
        return;
    }
    uint64_t signals = os_block_signals();
    if (take_lock()) {
        if (!(range.weight ? add_latest(ranges, range) : remove_older(ranges, range)))
            RELAXED_STORE(records.incomplete, true);
        lock_release(&records.lock);
    }
    os_restore_signals(signals);
}

static struct sited_range pages_at(const void *address, size_t size, uint64_t serial) {
    return (struct sited_range){
        .begin = (uintptr_t)address, .end = (uintptr_t)address + round_up(size, PAGE_BYTES), .serial = serial};
}

// Returns 0 for a mapping that is left out of the sample.
static float draw_weight(size_t size) {
    if (RELAXED_LOAD(resources_tracking) == TRACK_ALL)
        return 1;
    size_t gap = (size_t)PAGE_BYTES << gap_doublings(&records.gap);
    if (size < gap && random_below(gap) >= size)
        return 0;
    gap_count_sample(&records.gap);
    return size < gap ? (float)gap / (float)size : 1;
}

// A handler may have cut into malloc, which the loader calls. It nearly always has its own signal blocked.
static bool may_be_in_handler(void) {
    uint64_t signals = os_defer_signals();
    os_restore_signals(signals);
    return signals != 0;
}

static void record_mapping(const void *address, size_t size, bool replaces) {
    struct sited_range range = pages_at(address, size, UINT64_MAX);
    // What the unwinder maps is not the program's.
    if (!capture_is_under_way() && (range.weight = draw_weight(range.end - range.begin))) {
        if (!capture_is_ready() && !capture_obstacle() && !may_be_in_handler())
            capture_start_late();
        range.site = sample_capture();
    }
    if (range.weight || replaces)
        change(&records.mappings, range);
}

// A file may turn out to be shared memory, which only the check can tell.
void resources_mapped(const void *result, size_t size, int flags) {
    if (result != MAP_FAILED)
        record_mapping(result, size, flags & MAP_FIXED);
}

uint64_t resources_latest(void) {
    return RELAXED_LOAD(records.serial);
}

void resources_unmapped(const void *address, size_t size, uint64_t latest) {
    if (RELAXED_LOAD(records.mappings.root))
        change(&records.mappings, pages_at(address, size, latest));
}

void resources_remapped(const void *result, const void *from, size_t size, size_t new_size, int flags) {
    if (result == MAP_FAILED)
        return;
    size_t kept = result == from ? round_up(min_size(size, new_size), PAGE_BYTES) : 0;
    if (size > kept && !(flags & MREMAP_DONTUNMAP))
        resources_unmapped((const char *)from + kept, size - kept, UINT64_MAX);
    if (result != from || new_size > size)
        record_mapping(result, new_size, true);
}

static size_t kept_from_forks;

void resources_kept_from_forks(size_t size) {
    if (!resources_elude_copies())
        __atomic_add_fetch(&kept_from_forks, size, __ATOMIC_RELAXED);
}

// Generators of random numbers keep a page or two from forks, which is not worth a longer pause.
bool resources_elude_copies(void) {
    enum { NEGLIGIBLE_BYTES = 128 << 10 };
    return RELAXED_LOAD(kept_from_forks) >= NEGLIGIBLE_BYTES;
}

void resources_thread_created(uintptr_t thread) {
    capture_start_late();
    change(&records.threads, (struct sited_range){thread, thread + 1, sample_capture(), 1, 0});
}

struct visitor {
    void (*visit)(const struct resource *resource, void *context);
    void *context;
};

// The program may have unmapped some of it by a system call of its own.
static void visit_mapping(const struct sited_range *range, size_t *next, const struct visitor *visitor) {
    while (*next < roots_mapping_count() && roots_mapping(*next)->end <= range->begin)
        ++*next;
    for (size_t i = *next; i < roots_mapping_count() && roots_mapping(i)->begin < range->end; i++) {
        const struct mapping *mapping = roots_mapping(i);
        bool anonymous = mapping->backing == BACKING_PRIVATE || mapping->backing == BACKING_SHARED_MEMORY;
        visitor->visit(&(struct resource){anonymous ? RESOURCE_MAPPING : RESOURCE_FILE, range->site, range->weight,
                                          max_size(range->begin, mapping->begin), min_size(range->end, mapping->end),
                                          i == *next, 0},
                       visitor->context);
    }
}

static void visit_thread(const struct thread_stack *stack, void *argument) {
    const struct visitor *visitor = argument;
    const struct sited_range *record = ranges_from(&records.threads, stack->descriptor);
    if (stack->use != STACK_CACHED)
        visitor->visit(&(struct resource){stack->use == STACK_RUNNING ? RESOURCE_RUNNING : RESOURCE_UNJOINED,
                                          record && record->begin == stack->descriptor ? record->site : 0, 1,
                                          stack->low, stack->high, true, stack->descriptor},
                       visitor->context);
}

bool resources_each(void (*visit)(const struct resource *resource, void *context), void *context) {
    if (RELAXED_LOAD(records.abandoned))
        return false;
    struct visitor visitor = {visit, context};
    size_t next = 0;
    for (const struct sited_range *range = ranges_from(&records.mappings, 0); range;
         range = ranges_from(&records.mappings, range->end))
        visit_mapping(range, &next, &visitor);
    stacks_each(visit_thread, &visitor);
    return !RELAXED_LOAD(records.incomplete);
}
