#include "world.h"

#include "base/meta.h"
#include "collector/core.h"
#include "collector/stats.h"
#include "collector/trains/step.h"
#include "collector/trains/tuning.h"
#include "collector/whole_process.h"
#include "heap/arena.h"
#include "platform/memory/dirty.h"
#include "platform/memory/memory.h"

#include <check.h>
#include <stdio.h>
#include <stdlib.h>

enum { SKEW = 3, BIG_ROOT_STRIDE = 2 * PAGE_BYTES, BIG_ROOT_BYTES = (BIG_ROOT_LINKS + 1) * BIG_ROOT_STRIDE };
enum { SMALL_ROOT_BYTES = (SMALL_ROOTS + 2) * GRANULE, MAX_PENDING = 1 << 21 };

enum { EXIT_SKIPPED = 77 };

struct world world;
static bool stopped;

// The full mark. A node's note holds the number of the last mark that reached it.
static struct {
    uint64_t number;
    const struct marker *marker; // whose condemned set is being checked, if any
    const struct node **pending;
    size_t depth;
} oracle;

static char *place_at(const void *base, size_t index, size_t stride) {
    size_t skew = stride == GRANULE ? SKEW : -(size_t)SKEW;
    return (char *)base + (index + 1) * stride + (world.settings.unaligned ? skew : 0);
}

char *world_root(size_t index) {
    return index < SMALL_ROOTS ? place_at(world.small_roots, index, GRANULE)
                               : place_at(world.big_root, index - SMALL_ROOTS, BIG_ROOT_STRIDE);
}

char *node_place(const struct node *node, size_t index) {
    return place_at(node, index, node->stride);
}

size_t node_bytes(size_t links, size_t stride) {
    return GRANULE + links * stride;
}

// A link points a few bytes into its node. How many depends on the serial number, which shows up a reused slot.
uintptr_t link_to(const struct node *node) {
    if (!node)
        return 0;
    uintptr_t tag = world.settings.unaligned ? (uintptr_t)(node->serial % 2) << ADDRESS_BITS : 0;
    return ((uintptr_t)node + node->serial % GRANULE) | tag;
}

static uintptr_t link_at(const char *place) {
    uintptr_t link;
    memcpy(&link, place, sizeof link);
    return link;
}

struct node *place_get(const char *place) {
    return (struct node *)round_down(link_at(place) % bit(ADDRESS_BITS), GRANULE);
}

void place_set(char *place, const struct node *node) {
    uintptr_t link = link_to(node);
    // A thread that is stopped here has finished what came before.
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    memcpy(place, &link, sizeof link);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

struct node *node_make(enum node_kind kind, size_t links, size_t stride) {
    static uint32_t serial;
    struct node *node = collector_allocate(node_bytes(links, stride), GRANULE, kind, false);
    if (node) {
        *node = (struct node){__atomic_add_fetch(&serial, 1, __ATOMIC_RELAXED), 0, stride, kind, false};
        __atomic_store_n(&node->links, kind == NODE_POINTER_FREE ? 0 : links, __ATOMIC_RELEASE);
    }
    return node;
}

struct object node_object(const struct node *node) {
    struct object object;
    if (!heap_find(node, &object))
        ck_abort_msg("the block of node %p is gone", (void *)node);
    return object;
}

uint8_t node_label(const struct node *node) {
    struct object object;
    return heap_find(node, &object) ? *object.label : LABEL_FREE;
}

bool node_exists(const struct node *node) {
    return label_train(node_label(node)) >= LABEL_NURSERY;
}

static void reach(const struct object *object) {
    uint64_t *note = heap_note(object);
    if (*note == oracle.number)
        return;
    *note = oracle.number;
    world.survivors++;
    world.faults += oracle.marker && mark_is_condemned(oracle.marker, object);
    oracle.pending[oracle.depth++] = (const struct node *)object->start;
}

static void follow(const char *place) {
    const struct node *node = place_get(place);
    struct object object;
    if (node && node_exists(node) && link_at(place) == link_to(node) && heap_find(node, &object))
        reach(&object);
    else if (node)
        world.faults++;
}

static void mark_everything(struct marker *marker) {
    oracle.number++;
    oracle.marker = marker;
    world.survivors = 0;
    for (size_t i = 0; i < SMALL_ROOTS + BIG_ROOT_LINKS; i++)
        follow(world_root(i));
    for (struct block *block = NULL; (block = heap_next_block(block));) {
        for (size_t slot = 0; slot < block->slots; slot++) {
            uint8_t label = block->labels[slot];
            bool unfreed = world.policy.reclaimable == RECLAIM_FREED && label_is_plain(label);
            if (label == LABEL_PERMANENT || unfreed)
                reach(
                    &(struct object){(char *)block_slot_start(block, slot), block->size, block->labels + slot, block});
        }
    }
    while (oracle.depth) {
        const struct node *node = oracle.pending[--oracle.depth];
        for (size_t i = 0; i < node->links; i++)
            follow(node_place(node, i));
    }
    world.checks += marker != NULL;
}

size_t world_mark(void) {
    heap_lock_all();
    mark_everything(NULL);
    heap_unlock_all();
    return world.survivors;
}

bool world_reached(const struct node *node) {
    struct object object;
    return heap_find(node, &object) && *(uint64_t *)heap_note(&object) == oracle.number;
}

size_t world_population(void) {
    size_t count = 0;
    heap_lock_all();
    for (struct block *block = NULL; (block = heap_next_block(block));)
        count += heap_objects_in(block);
    heap_unlock_all();
    return count;
}

static void trace(struct marker *marker, void *object, size_t size, unsigned kind) {
    (void)size;
    (void)kind;
    const struct node *node = object;
    if (!world.settings.whole_process && !RELAXED_LOAD(stopped))
        world.traced_while_running++;
    for (size_t i = 0; i < node->links; i++)
        mark_word(marker, link_at(node_place(node, i)) % bit(ADDRESS_BITS));
}

static const char *scan_root(struct marker *marker, uintptr_t begin, uintptr_t end) {
    mark_range(marker, (const void *)begin, (const void *)end);
    return NULL;
}

static const char *mark_roots(struct marker *marker) {
    mark_range(marker, world.small_roots, world.small_roots + SMALL_ROOT_BYTES);
    if (world.root_failure)
        return world.root_failure;
    if (world.big_root_withdrawn)
        return NULL;
    uintptr_t big = (uintptr_t)world.big_root;
    return mark_big_root(marker, big, big + BIG_ROOT_BYTES, scan_root) ? NULL
                                                                       : scan_root(marker, big, big + BIG_ROOT_BYTES);
}

static const char *stop_nothing(void) {
    RELAXED_STORE(stopped, true);
    return NULL;
}

static void start_nothing(void) {
    RELAXED_STORE(stopped, false);
}

static bool may_collect(void) {
    return world.settings.automatic;
}

void world_start(struct world_settings settings) {
    world.settings = settings;
    world.policy = (struct policy){
        .heap = {.kinds = NODE_KINDS,
                 .note_bytes = settings.without_notes ? 0 : sizeof oracle.number,
                 .quick_free = !settings.frees_later},
        .pointers = {.unaligned = settings.unaligned},
        .reclaimable = settings.reclaimable,
        .expects_garbage = !settings.seldom_leaks,
        .may_mprotect = !settings.needs_userfaultfd,
        .may_keep_thread = settings.concurrent,
        .stop_world = settings.whole_process ? process_stop_world : stop_nothing,
        .start_world = settings.whole_process ? process_start_world : start_nothing,
        .prepare = settings.whole_process ? process_prepare : NULL,
        .mark_roots = settings.whole_process ? process_mark_roots : mark_roots,
        .after_mark = mark_everything,
        .may_collect = may_collect,
    };
    static struct options options;
    options = (struct options){.pause_ms = 1,
                               .verify = true,
                               .concurrent_mark = true,
                               .parallel_mark = settings.borrows_processors,
                               .max_heap = settings.max_heap};
    ck_assert(collector_start(&world.policy, &options));
    heap.kinds[NODE_PLAIN] = (struct kind){.scan = SCAN_WHOLE, .cleared = true};
    heap.kinds[NODE_POINTER_FREE] = (struct kind){.scan = SCAN_NOTHING};
    heap.kinds[NODE_TRACED] = (struct kind){.scan = SCAN_TRACED, .cleared = true, .trace = trace};
    heap.kinds[NODE_PERMANENT] = (struct kind){.scan = SCAN_WHOLE, .cleared = true, .permanent = true};
    if (settings.tiny_stack)
        core.marker = marker_make(64);
    tuning.least_train = 16 * KB;
    tuning.least_for_tracer = 0;
    tuning.tenuring = settings.ages ? ADAPTIVE : 0;
    world.small_roots = memory_map(round_up(SMALL_ROOT_BYTES, PAGE_BYTES));
    world.big_root = memory_map(BIG_ROOT_BYTES);
    oracle.pending = meta_allocate(MAX_PENDING * sizeof *oracle.pending);
    ck_assert(world.small_roots && world.big_root && oracle.pending);
}

void world_go_incremental(void) {
    collector_lock();
    bool on = collector_enable_incremental();
    collector_unlock();
    ck_assert_msg(on, "incremental mode was refused");
}

void world_require_userfaultfd(void) {
    if (!dirty_open()) {
        fputs("skipped: this kernel does not offer asynchronous userfaultfd write protection\n", stderr);
        exit(EXIT_SKIPPED);
    }
    dirty_close();
}

void world_collect(void) {
    collector_lock();
    bool done = collector_collect(NULL);
    collector_unlock();
    ck_assert_msg(done, "the collection was skipped: %s", stats.last_skip);
}

void world_pause(uint64_t budget) {
    collector_lock();
    collector_set_pause_budget(budget);
    collector_work_a_little(true);
    collector_unlock();
}

void world_step(void) {
    while (step.phase != STEP_NONE)
        world_pause(AMPLE_TIME);
    do
        world_pause(AMPLE_TIME);
    while (step.phase != STEP_NONE);
}
