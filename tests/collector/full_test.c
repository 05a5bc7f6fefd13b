// Collections that stop the world for all of their marking.
#include "collector/core.h"
#include "collector/stats.h"
#include "heap/page_heap.h"
#include "heap/size_class.h"
#include "mutator.h"
#include "support/bytes.h"
#include "support/suite.h"

#include <sys/mman.h>

static void start_helpers(void) {
    collector_lock();
    ck_assert_uint_eq(marker_start_helpers(3), 3);
    collector_unlock();
}

static void set_root(size_t root, uintptr_t value) {
    memcpy(world_root(root), &value, sizeof value);
}

// For heaps that are not made of nodes.
static void start_without_check(struct world_settings settings) {
    world_start(settings);
    world.policy.after_mark = NULL;
}

static void **make_cell(size_t words) {
    return collector_allocate(words * sizeof(void *), GRANULE, NODE_PLAIN, false);
}

START_TEST(a_list_of_ten_million_survives_a_mark_stack_of_64) {
    enum { LENGTH = 10000000 };
    start_without_check((struct world_settings){.tiny_stack = true, .without_notes = true});
    void **head = NULL;
    void **middle = NULL;
    for (size_t i = 0; i < LENGTH; i++) {
        void **cell = make_cell(2);
        cell[0] = head;
        head = cell;
        middle = i == LENGTH / 2 ? cell : middle;
    }
    make_cell(2);
    set_root(0, (uintptr_t)head);
    world_collect();
    ck_assert_uint_eq(world_population(), LENGTH);
    middle[0] = NULL;
    world_collect();
    ck_assert_uint_eq(world_population(), LENGTH / 2);
}
END_TEST

START_TEST(a_wide_graph_survives_a_mark_stack_of_64) {
    enum { WIDTH = 400, COUNT = 1 + WIDTH + 2 * WIDTH * WIDTH };
    start_without_check((struct world_settings){.tiny_stack = true, .unaligned = _i & 1, .borrows_processors = _i & 4});
    if (_i & 2)
        start_helpers();
    void **top = make_cell(WIDTH);
    for (size_t i = 0; i < WIDTH; i++) {
        void **row = top[i] = make_cell(WIDTH);
        for (size_t j = 0; j < WIDTH; j++) {
            // The leaf lies below what holds it, where the search for dropped objects has already been.
            void **leaf = make_cell(2);
            make_cell(2)[0] = leaf;
            void **cell = row[j] = make_cell(2);
            cell[0] = leaf;
            leaf[1] = top;
        }
    }
    set_root(0, (uintptr_t)top);
    world_collect();
    ck_assert_uint_gt(stats.mark_stack_overflows, 0);
    ck_assert_uint_eq(world_population(), COUNT);
}
END_TEST

START_TEST(a_blacklisted_unit_is_avoided_and_later_reused) {
    start_without_check((struct world_settings){0});
    uintptr_t barred = unit_start(3);
    set_root(0, barred + 100);
    world_collect();
    for (size_t i = 1; i < 20; i++) {
        uintptr_t start = (uintptr_t)make_cell(i % 2 ? 3 * UNIT_BYTES / sizeof(void *) : 2 * i);
        ck_assert_ptr_null(heap.blocks[3].labels);
        set_root(i, start);
    }
    ck_assert_ptr_nonnull(heap.blocks[4].labels);
    world_collect();
    set_root(0, 0);
    set_root(20, (uintptr_t)make_cell(50));
    ck_assert_ptr_null(heap.blocks[3].labels);
    world_collect();
    ck_assert_uint_eq((uintptr_t)make_cell(60), barred);
}
END_TEST

START_TEST(small_pointer_free_objects_may_use_a_blacklisted_unit) {
    start_without_check((struct world_settings){0});
    set_root(0, unit_start(1));
    world_collect();
    ck_assert_uint_eq((uintptr_t)collector_allocate(64, GRANULE, NODE_POINTER_FREE, false), unit_start(1));
}
END_TEST

static size_t count_unswept(void) {
    size_t count = 0;
    for (uint32_t unit = heap.unswept; unit; unit = heap.blocks[unit].next)
        count++;
    return count;
}

START_TEST(a_collection_sweeps_nothing_until_allocation_asks) {
    enum { WORDS = 8, BLOCKS = 200, COUNT = BLOCKS * (UNIT_BYTES / (WORDS * sizeof(void *))) };
    start_without_check((struct world_settings){0});
    for (size_t i = 0; i < COUNT; i++)
        memset(make_cell(WORDS), 'x', WORDS * sizeof(void *));
    size_t used = heap.used;
    // Any reading or writing of a dead object would be fatal.
    ck_assert_int_eq(mprotect((void *)unit_start(1), used, PROT_NONE), 0);
    world_collect();
    ck_assert_int_eq(mprotect((void *)unit_start(1), used, PROT_READ | PROT_WRITE), 0);
    ck_assert_uint_eq(stats_reclaimed(), used);
    ck_assert_uint_eq(heap.used, used);
    ck_assert_uint_eq(count_unswept(), BLOCKS - 1);
    ck_assert(bytes_are((const char *)unit_start(1), used, 'x'));

    ck_assert_uint_lt((uintptr_t)make_cell(2), unit_start(BLOCKS));
    ck_assert_uint_lt(count_unswept(), BLOCKS - 1);
    ck_assert_uint_gt(count_unswept(), BLOCKS / 2);
    for (size_t i = 0; i < COUNT - COUNT / BLOCKS; i++)
        make_cell(WORDS);
    ck_assert(count_unswept() == 0 && heap.peak == used);
}
END_TEST

// What the plain model says of each object: it is kept if the full mark reached it, or, where garbage has to be
// confirmed, if it was not freed and was not in limbo already.
static struct {
    struct expectation {
        const struct node *node;
        bool kept;
    } objects[1 << 16];
    size_t count;
} model;

static void predict(const struct object *object, void *context) {
    (void)context;
    const struct node *node = (const struct node *)object->start;
    bool resurrected = world.policy.reclaimable == RECLAIM_CONFIRMED && label_is_plain(*object->label);
    model.objects[model.count++] = (struct expectation){node, world_reached(node) || resurrected};
}

START_TEST(random_graphs_keep_exactly_what_a_plain_model_keeps) {
    static const struct world_settings modes[] = {
        {.reclaimable = RECLAIM_LOST},
        {.reclaimable = RECLAIM_CONFIRMED},
        {.reclaimable = RECLAIM_CONFIRMED, .frees_later = true},
        {.reclaimable = RECLAIM_FREED, .frees_later = true},
    };
    struct world_settings settings = modes[_i % 4];
    settings.unaligned = _i & 4;
    settings.tiny_stack = _i & 8;
    world_start(settings);
    if (_i & 16)
        start_helpers();
    static struct mutator mutator;
    mutator_start(&mutator, _i, 0, 1);
    for (int round = 0; round < 8; round++) {
        mutate(&mutator, 2000);
        world_mark();
        model.count = 0;
        heap_each_object(predict, NULL);
        world_collect();
        for (size_t i = 0; i < model.count; i++)
            if (label_is_taken(node_label(model.objects[i].node)) != model.objects[i].kept)
                ck_abort_msg("round %d: a node was wrongly %s", round, model.objects[i].kept ? "reclaimed" : "kept");
    }
    ck_assert(world.faults == 0 && world.survivors > 500 && stats_reclaimed() > 0);
}
END_TEST

START_TEST(a_freed_object_stays_for_as_long_as_it_is_pointed_to) {
    world_start((struct world_settings){.reclaimable = RECLAIM_FREED, .frees_later = true});
    struct node *lost = node_make(NODE_PLAIN, 1, GRANULE);
    struct node *freed = node_make(NODE_PLAIN, 1, GRANULE);
    place_set(node_place(lost, 0), freed);
    struct object object = node_object(freed);
    heap_quarantine(object.label, object.start);
    world_collect();
    world_collect();
    ck_assert(node_exists(lost) && node_exists(freed));
    place_set(node_place(lost, 0), NULL);
    world_collect();
    ck_assert(node_exists(lost) && !node_exists(freed));
}
END_TEST

START_TEST(nothing_unfreed_is_reclaimed_once_the_program_is_caught_hiding_pointers) {
    world_start((struct world_settings){.reclaimable = RECLAIM_CONFIRMED, .frees_later = _i});
    node_make(NODE_PLAIN, 1, GRANULE);
    world_collect();
    ck_assert(collector_stop_reclaiming("it hides pointers") && !collector_stop_reclaiming("again"));
    collector_lock();
    collector_collect(NULL);
    collector_collect(NULL);
    collector_unlock();
    ck_assert_uint_eq(world_population(), 1);
    ck_assert_str_eq(stats.stopped_because, "it hides pointers");
}
END_TEST

START_TEST(only_listed_displacements_hold_an_object_and_pointer_free_ones_hold_nothing) {
    static const bool displacements[MAX_DISPLACEMENT + 1] = {[0] = true, [8] = true};
    start_without_check((struct world_settings){0});
    world.policy.pointers.displacements = displacements;
    struct node *nodes[4];
    for (size_t i = 0; i < COUNT_OF(nodes); i++)
        nodes[i] = node_make(NODE_POINTER_FREE, 2, GRANULE);
    for (size_t i = 0; i < 3; i++)
        set_root(i, (uintptr_t)nodes[i] + 8 * i);
    memcpy(node_place(nodes[0], 0), &nodes[3], sizeof(void *));
    world_collect();
    for (size_t i = 0; i < COUNT_OF(nodes); i++)
        ck_assert_int_eq(node_exists(nodes[i]), i < 2);
}
END_TEST

static int give_up_soon(void) {
    static int questions;
    return ++questions > 1;
}

START_TEST(a_collection_that_fails_or_is_given_up_leaves_no_marks_behind) {
    start_without_check((struct world_settings){.tiny_stack = true});
    enum { LENGTH = 400000 };
    void **head = NULL;
    for (size_t i = 0; i < LENGTH; i++) {
        void **cell = make_cell(2);
        cell[0] = head;
        head = cell;
    }
    make_cell(2);
    set_root(0, (uintptr_t)head);
    world.root_failure = _i ? "the roots cannot be read" : NULL;
    collector_lock();
    ck_assert(!collector_collect(give_up_soon));
    collector_unlock();
    ck_assert(stats.skipped == 1 && world_population() == LENGTH + 1);
    world.root_failure = NULL;
    world_collect();
    ck_assert_uint_eq(world_population(), LENGTH);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("full collections");
    TCase *tests = tcase_create("mark and sweep");
    tcase_add_test(tests, a_list_of_ten_million_survives_a_mark_stack_of_64);
    tcase_add_loop_test(tests, a_wide_graph_survives_a_mark_stack_of_64, 0, 6);
    tcase_add_test(tests, a_blacklisted_unit_is_avoided_and_later_reused);
    tcase_add_test(tests, small_pointer_free_objects_may_use_a_blacklisted_unit);
    tcase_add_test(tests, a_collection_sweeps_nothing_until_allocation_asks);
    tcase_add_loop_test(tests, random_graphs_keep_exactly_what_a_plain_model_keeps, 0, 32);
    tcase_add_test(tests, a_freed_object_stays_for_as_long_as_it_is_pointed_to);
    tcase_add_loop_test(tests, nothing_unfreed_is_reclaimed_once_the_program_is_caught_hiding_pointers, 0, 2);
    tcase_add_test(tests, only_listed_displacements_hold_an_object_and_pointer_free_ones_hold_nothing);
    tcase_add_loop_test(tests, a_collection_that_fails_or_is_given_up_leaves_no_marks_behind, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
