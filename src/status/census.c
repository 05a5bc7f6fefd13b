#include "status/census.h"

#include "collector/collector.h"
#include "collector/probation/probation.h"
#include "collector/snapshot/copy.h"
#include "collector/whole_process.h"
#include "platform/arch/stack_switch.h"
#include "platform/helpers/worker.h"
#include "platform/memory/memory.h"
#include "platform/memory/pagemap.h"
#include "platform/os.h"
#include "platform/threads/stop.h"
#include "status/answer.h"

// A signal may arrive on a stack with little room. This is several times what a pause and a mark use.
enum { WORK_STACK_BYTES = 256 << 10 };

static struct beacon preload_beacon = BEACON(FACE_PRELOAD, STOP_SIGNAL_RESERVED);

static void count_page(struct status_census *census, const struct marker *marker, uintptr_t page) {
    size_t live = 0, lost = 0;
    struct object object;
    for (uintptr_t at = page, end; at < page + PAGE_BYTES && heap_find((const void *)at, &object); at = end) {
        end = min_size((uintptr_t)object.start + object.size, page + PAGE_BYTES);
        if (label_is_taken(*object.label) && !(*object.label & LABEL_QUARANTINED))
            *(label_is_lost(*object.label) || mark_is_condemned(marker, &object) ? &lost : &live) += end - at;
    }
    census->live += live;
    census->lost += lost;
    census->free += PAGE_BYTES - live - lost;
    census->fragmented += live ? PAGE_BYTES - live - lost : 0;
}

static void count_resident(struct status_census *census, const struct marker *marker) {
    for (uintptr_t at = heap.base, end; at < heap.base + heap.span; at = end) {
        end = heap.base + heap.span;
        if (!heap_owns(at, &end))
            continue;
        for (struct page_run run = {.end = at}; run.end < end;) {
            run = pagemap_next_used(run.end, end);
            for (uintptr_t page = run.begin; page < run.end; page += PAGE_BYTES)
                count_page(census, marker, page);
        }
    }
}

struct survey {
    struct status_census *census;
    const struct marker *marker;
};

static void count_if_newly_lost(const struct object *object, void *context) {
    const struct survey *survey = context;
    if (label_is_plain(*object->label) && mark_is_condemned(survey->marker, object))
        survey->census->lost_ever += object->size;
}

static void mark_and_count(struct marker *marker, void *context) {
    struct status_census *census = context;
    if ((census->failure = process_mark_roots(marker)))
        return;
    mark_drain(marker);
    count_resident(census, marker);
    census->lost_ever = stats.lost_total;
    heap_each_object(count_if_newly_lost, &(struct survey){census, marker});
}

static void finish(struct status_census *census, const char *failure) {
    census->failure = failure;
    census->finished_at = os_now();
    __atomic_store_n(&census->finished, true, __ATOMIC_RELEASE);
}

static void count_in_copy(struct worker *self) {
    (void)self;
    struct status_census *census = preload_beacon.census;
    if (!(census->failure = process_after_fork()))
        collector_survey(mark_and_count, census);
    finish(census, census->failure);
}

// Under the collector's lock.
static void fork_copy(void *context, uintptr_t left) {
    (void)left;
    struct status_census *census = context;
    probation_report();
    const char *failure = copy_obstacle();
    if (!failure && (failure = collector_try_pause()) == collector_heap_is_busy)
        return;
    // The command may be reading the last census: it must not take these zeroes for that one's result.
    __atomic_store_n(&census->finished, false, __ATOMIC_SEQ_CST);
    *census = (struct status_census){.owner = census->owner, .number = census->number, .began_at = os_now()};
    if (!failure) {
        failure = worker_start_copy(&census->copy, count_in_copy) ? NULL : "no process can be started";
        collector_resume();
    }
    if (failure)
        finish(census, failure);
    __atomic_store_n(&census->number, census->number + 1, __ATOMIC_RELEASE);
}

static void begin(struct status_census *census) {
    char *stack = memory_map(WORK_STACK_BYTES);
    if (!stack)
        return;
    if (collector_try_lock()) {
        stack_switch(census, fork_copy, stack + WORK_STACK_BYTES);
        collector_unlock();
    }
    memory_unmap((uintptr_t)stack, WORK_STACK_BYTES);
}

static void take_census(struct beacon *beacon, uint32_t number) {
    if (memory_is_parents())
        return;
    if (!beacon->census || beacon->census->owner != os_process_id()) {
        struct status_census *own = worker_shared_memory(PAGE_BYTES);
        if (!own)
            return;
        own->owner = os_process_id();
        struct status_census *inherited = __atomic_exchange_n(&beacon->census, own, __ATOMIC_RELEASE);
        if (inherited)
            memory_unmap((uintptr_t)inherited, PAGE_BYTES);
    }
    struct status_census *census = beacon->census;
    if (!worker_has_ended(&census->copy))
        return;
    if (census->number && !census->finished)
        finish(census, "the copy that was marking was killed");
    if (number == census->number + 1)
        begin(census);
}

void census_start(enum mode mode) {
    status_start(&preload_beacon, mode, take_census);
    stop_install(STOP_SIGNAL_RESERVED, true);
}
