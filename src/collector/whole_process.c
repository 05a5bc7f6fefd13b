#include "collector/whole_process.h"

#include "base/meta.h"
#include "collector/core.h"
#include "collector/probation/probation.h"
#include "heap/page_heap.h"
#include "heap/size_class.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/process/rings.h"
#include "platform/threads/stop.h"

enum { READ_WRITE = ACCESS_READ | ACCESS_WRITE };

enum owner { OWNER_PROGRAM, OWNER_HEAP, OWNER_METADATA };

// Reading the mappings takes memory, which is locked while the world is being stopped; so it waits until it is needed.
static bool opened;
static const char *open_failure;
static bool held_off;

// In a copy: what stands in for the memory that it lacks or shares.
static struct {
    bool entered;
    const uintptr_t *pointers;
    size_t count;
} snapshot;

// The kernel merges neighbouring mappings, so one may have several owners. Lowers *end to where this one's part ends.
static enum owner owner_of(uintptr_t address, uintptr_t *end) {
    if (heap_owns(address, end))
        return OWNER_HEAP;
    return meta_owns(address, end) ? OWNER_METADATA : OWNER_PROGRAM;
}

typedef const char *part_visitor(const struct mapping *mapping, uintptr_t begin, uintptr_t end, void *context);

static const char *each_part(enum owner owner, part_visitor *visit, void *context) {
    const char *incomplete = owner == OWNER_HEAP ? NULL : roots_complete();
    if (incomplete)
        return incomplete;
    for (size_t i = 0; i < roots_mapping_count(); i++) {
        const struct mapping *mapping = roots_mapping(i);
        for (uintptr_t begin = mapping->begin, end; begin < mapping->end; begin = end) {
            end = mapping->end;
            const char *failure = owner_of(begin, &end) == owner ? visit(mapping, begin, end, context) : NULL;
            if (failure)
                return failure;
        }
    }
    return NULL;
}

static bool is_set_aside(uintptr_t address) {
    return page_set_has(&pages_chunk(chunk_number(address))->aside, page_number(address) % CHUNK_PAGES);
}

static const char *open_heap_part(const struct mapping *mapping, uintptr_t begin, uintptr_t end, void *total) {
    *(size_t *)total += end - begin;
    // Probation maps files over lost pages, and so does an audit, which reclaims nothing.
    bool may_be_file = is_set_aside(begin) || core.policy->reclaimable == RECLAIM_NOTHING;
    if (mapping->backing != BACKING_PRIVATE && !(mapping->backing == BACKING_PRIVATE_FILE && may_be_file))
        return "the program has mapped something over the heap";
    if ((mapping->access & READ_WRITE) != READ_WRITE)
        heap_note_replacement(begin, end - begin);
    return roots_expose(mapping, begin, end);
}

bool process_uses_io_uring(void) {
    for (size_t i = 0; i < roots_mapping_count(); i++)
        if (roots_mapping(i)->backing == BACKING_QUEUE)
            return true;
    return rings_are_used();
}

static const char *open_process(bool abridged) {
    const char *failure = roots_open(abridged ? heap_owns : NULL);
    size_t heap_bytes = 0;
    if (!failure)
        failure = each_part(OWNER_HEAP, open_heap_part, &heap_bytes);
    if (!failure && heap_bytes != heap.mapped)
        failure = "the program has unmapped part of the heap";
    if (!failure && core_reclaimable() != RECLAIM_NOTHING && !probation_is_on() && process_uses_io_uring())
        collector_stop_reclaiming("asynchronous I/O keeps pointers in the kernel");
    mark_first_touched = roots_first_touched;
    return failure;
}

// An audit watches mappings that hold no pointer, and a leak check may report them.
const char *process_prepare(void) {
    if (!opened)
        open_failure = open_process(core.policy->reclaimable != RECLAIM_NOTHING);
    opened = true;
    return open_failure;
}

void process_hold_off(bool held) {
    __atomic_store_n(&held_off, held, __ATOMIC_SEQ_CST);
}

const char *process_stop_world(void) {
    // If a filter lets us block no signals, the program's handlers could run in the pause.
    if (__atomic_load_n(&held_off, __ATOMIC_SEQ_CST) || !os_can_block_signals())
        return "a seccomp filter forbids what a collection needs";
    if (memory_is_parents())
        return "a child of vfork cannot stop its parent's threads";
    if (core_reclaimable() != RECLAIM_NOTHING)
        rings_begin_asking();
    rings_ask();
    return stop_every_thread();
}

static void close_process(void) {
    if (opened)
        roots_close();
    opened = false;
    mark_first_touched = NULL;
}

void process_start_world(void) {
    close_process();
    stop_release();
}

const char *process_list_again(void) {
    close_process();
    opened = true;
    return open_failure = open_process(false);
}

const char *process_enter_snapshot(const uintptr_t *pointers, size_t count) {
    snapshot.entered = true;
    snapshot.pointers = pointers;
    snapshot.count = count;
    return process_list_again();
}

bool process_has_device(void) {
    for (size_t i = 0; i < roots_mapping_count(); i++)
        if (roots_mapping(i)->backing == BACKING_DEVICE && (roots_mapping(i)->access & ACCESS_WRITE))
            return true;
    return false;
}

bool process_has_asynchronous_io(void) {
    for (size_t i = 0; i < roots_mapping_count(); i++)
        if (roots_mapping(i)->holds_completions)
            return true;
    return process_uses_io_uring();
}

bool process_is_all_programs(uintptr_t begin, uintptr_t end) {
    for (uintptr_t part_end; begin < end; begin = part_end) {
        part_end = end;
        if (owner_of(begin, &part_end) != OWNER_PROGRAM)
            return false;
    }
    return true;
}

struct root_walk {
    root_visitor *visit;
    void *context;
    bool (*wanted)(const struct mapping *mapping); // null for all
};

static const char *scan_part(const struct mapping *mapping, uintptr_t begin, uintptr_t end, void *context) {
    const struct root_walk *walk = context;
    return walk->wanted && !walk->wanted(mapping) ? NULL : roots_scan(mapping, begin, end, walk->visit, walk->context);
}

static void visit_thread(const struct root_walk *walk, uintptr_t sp, uintptr_t handler_sp, uintptr_t thread_pointer) {
    const uintptr_t words[] = {sp, handler_sp, thread_pointer};
    walk->visit((const char *)words, sizeof words, 0, walk->context);
}

static bool is_read_now(const struct mapping *mapping) {
    return !snapshot.entered || mapping_is_private(mapping);
}

// The roots that lie in no mapping.
static void visit_loose_words(const struct root_walk *walk) {
    if (snapshot.count)
        walk->visit((const char *)snapshot.pointers, snapshot.count * sizeof *snapshot.pointers, 0, walk->context);
    visit_thread(walk, cpu_stack_pointer(), 0, cpu_thread_descriptor());
    for (size_t i = 0; i < stop_count(); i++) {
        const struct stopped_thread *thread = stop_thread(i);
        if (stop_is_parked(thread))
            visit_thread(walk, thread->sp, thread->handler_sp, thread->thread_pointer);
    }
}

const char *process_each_root(root_visitor *visit, void *context) {
    const char *failure = process_prepare();
    if (failure)
        return failure;
    struct root_walk walk = {visit, context, is_read_now};
    visit_loose_words(&walk);
    return each_part(OWNER_PROGRAM, scan_part, &walk);
}

const char *process_each_root_in(bool (*wanted)(const struct mapping *mapping), root_visitor *visit, void *context) {
    return each_part(OWNER_PROGRAM, scan_part, &(struct root_walk){visit, context, wanted});
}

// A large object gets its protection back when it is released. A slot is just reused, so it has to be kept.
static const char *keep_protected_slots(const struct mapping *mapping, uintptr_t begin, uintptr_t end, void *marker) {
    struct object object;
    for (uintptr_t at = begin; at < end && (mapping->access & READ_WRITE) != READ_WRITE;) {
        if (!heap_find((const void *)at, &object)) {
            at += GRANULE;
            continue;
        }
        if (block_is_small(object.block))
            mark_word(marker, at);
        at = (uintptr_t)object.start + object.size;
    }
    return NULL;
}

static void mark_piece(const char *bytes, size_t size, uintptr_t address, void *marker) {
    (void)address;
    mark_range(marker, bytes, bytes + size);
}

static const char *mark_pages(struct marker *marker, uintptr_t begin, uintptr_t end) {
    const char *failure = roots_complete();
    return failure ? failure : roots_scan(roots_mapping_at(begin), begin, end, mark_piece, marker);
}

static const char *mark_part(const struct mapping *mapping, uintptr_t begin, uintptr_t end, void *marker) {
    if (!is_read_now(mapping))
        return NULL;
    bool plain = mapping->backing == BACKING_PRIVATE && mapping->access == READ_WRITE;
    return plain && mark_big_root(marker, begin, end, mark_pages) ? NULL : mark_pages(marker, begin, end);
}

const char *process_mark_roots(struct marker *marker) {
    visit_loose_words(&(struct root_walk){mark_piece, marker, NULL});
    const char *failure = each_part(OWNER_PROGRAM, mark_part, marker);
    return failure ? failure : each_part(OWNER_HEAP, keep_protected_slots, marker);
}
