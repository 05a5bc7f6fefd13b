#include "status/breakdown.h"

#include "collector/collector.h"
#include "collector/probation/probation.h"
#include "collector/snapshot/copy.h"
#include "collector/whole_process.h"
#include "platform/arch/stack_switch.h"
#include "platform/helpers/helper.h"
#include "platform/memory/memory.h"
#include "platform/memory/pagemap.h"
#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/threads/stop.h"
#include "status/answer.h"

// A signal may arrive on a stack with little room. This is several times what a pause and a mark use.
enum { WORK_STACK_BYTES = 256 << 10 };

// Growth is measured over this long, or up to twice as long.
#define GROWTH_SPAN (300 * NS_PER_S)

// What a mark has found so far. It lies in memory that is shared with the copy.
struct draft {
    struct breakdown sizes;
    const char *failure;
};

static struct beacon preload_beacon = BEACON(FACE_PRELOAD, STOP_SIGNAL_RESERVED);

// Under the collector's lock.
static struct status_marks marks;
static struct draft *draft;
static struct copy copy;

static void count_page(struct breakdown *sizes, const struct marker *marker, uintptr_t page) {
    size_t live = 0, lost = 0;
    struct object object;
    for (uintptr_t at = page, end; at < page + PAGE_BYTES && heap_find((const void *)at, &object); at = end) {
        end = min_size((uintptr_t)object.start + object.size, page + PAGE_BYTES);
        if (label_is_taken(*object.label) && !(*object.label & LABEL_QUARANTINED))
            *(label_is_lost(*object.label) || mark_is_condemned(marker, &object) ? &lost : &live) += end - at;
    }
    sizes->live += live;
    sizes->lost += lost;
    sizes->free += PAGE_BYTES - live - lost;
    sizes->fragmented += live ? PAGE_BYTES - live - lost : 0;
}

static void count_resident(struct breakdown *sizes, const struct marker *marker) {
    for (uintptr_t at = heap.base, end; at < heap.base + heap.span; at = end) {
        end = heap.base + heap.span;
        if (!heap_owns(at, &end))
            continue;
        for (struct page_run run = {.end = at}; run.end < end;) {
            run = pagemap_next_used(run.end, end);
            for (uintptr_t page = run.begin; page < run.end; page += PAGE_BYTES)
                count_page(sizes, marker, page);
        }
    }
}

static void count_if_newly_lost(const struct object *object, void *marker) {
    if (label_is_plain(*object->label) && mark_is_condemned(marker, object))
        draft->sizes.lost_ever += object->size;
}

static void mark_and_count(struct marker *marker, void *unused) {
    (void)unused;
    if ((draft->failure = process_mark_roots(marker)))
        return;
    mark_drain(marker);
    count_resident(&draft->sizes, marker);
    draft->sizes.lost_ever = stats.lost_total;
    heap_each_object(count_if_newly_lost, marker);
}

static void examine(void *unused, bool in_copy) {
    (void)unused, (void)in_copy;
    if (!(draft->failure = process_prepare()))
        collector_survey(mark_and_count, NULL);
    draft->sizes.finished_at = os_now();
}

// A stale pointer can make a lost block look live again, but a monitor takes a counter that falls for a restart.
static void keep(struct breakdown sizes) {
    sizes.lost_ever = max_size(sizes.lost_ever, marks.latest.lost_ever);
    if (!marks.newer.began_at || sizes.began_at - marks.newer.began_at > GROWTH_SPAN) {
        marks.older = marks.newer.began_at ? marks.newer : sizes;
        marks.newer = sizes;
    }
    marks.latest = sizes;
}

static void finish(const char *failure) {
    if (!(marks.failure = failure))
        keep(draft->sizes);
    __atomic_store_n(&marks.is_marking, false, __ATOMIC_RELEASE);
}

static void take_in_result(void) {
    enum copy_state state = marks.is_marking ? copy_poll(&copy) : COPY_NONE;
    if (state == COPY_DONE || state == COPY_FAILED)
        finish(state == COPY_DONE ? draft->failure : copy.failure);
}

// The kernel counts shared memory apart from files, as it cannot take those pages back.
static void read_resident(struct breakdown *sizes) {
    sizes->resident = lines_number("/proc/thread-self/status", "VmRSS:") * KB;
    sizes->files = lines_number("/proc/thread-self/status", "RssFile:") * KB;
}

static void try_to_mark(void *context, uintptr_t left) {
    (void)left;
    const struct status_request *request = context;
    probation_report();
    *draft = (struct draft){.sizes = {.began_at = os_now(), .stacks = (uint64_t)request->stack_pages * PAGE_BYTES}};
    read_resident(&draft->sizes);
    const char *failure = collector_try_pause();
    if (failure) {
        if (failure != collector_heap_is_busy)
            finish(failure);
        return;
    }
    if (request->must_not_pause)
        copy_start(&copy, examine, NULL);
    else
        copy_examine(&copy, examine, NULL);
    collector_resume();
}

// The child of a fork must not write in its parent's draft.
static bool take_ownership(void) {
    if (marks.owner == os_process_id())
        return true;
    struct draft *own = helper_shared_memory(PAGE_BYTES);
    if (!own)
        return false;
    if (draft)
        memory_unmap((uintptr_t)draft, PAGE_BYTES);
    draft = own;
    copy_poll(&copy);
    marks = (struct status_marks){.owner = os_process_id()};
    return true;
}

static void advance(struct status_request request) {
    take_in_result();
    if (!marks.is_marking && request.mark == (marks.number + 1) % bit(MARK_NUMBER_BITS)) {
        copy = (struct copy){.state = COPY_AGAIN};
        __atomic_store_n(&marks.is_marking, true, __ATOMIC_SEQ_CST);
        __atomic_store_n(&marks.number, marks.number + 1, __ATOMIC_SEQ_CST);
    }
    char *stack = marks.is_marking && copy.state == COPY_AGAIN && request.mark ? memory_map(WORK_STACK_BYTES) : NULL;
    if (!stack)
        return;
    stack_switch(&request, try_to_mark, stack + WORK_STACK_BYTES);
    memory_unmap((uintptr_t)stack, WORK_STACK_BYTES);
    take_in_result();
}

static void take_request(const struct status_request *request) {
    if (memory_is_parents() || !collector_try_lock())
        return;
    if (take_ownership())
        advance(*request);
    collector_unlock();
}

void breakdown_start(enum mode mode) {
    preload_beacon.marks = &marks;
    status_start(&preload_beacon, mode, take_request);
    stop_install(STOP_SIGNAL_RESERVED, true);
}
