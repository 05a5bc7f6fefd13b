// Trains and the write barrier, one situation at a time.
#include "collector/core.h"
#include "collector/stats.h"
#include "collector/trains/barrier.h"
#include "collector/trains/trains.h"
#include "collector/trains/tuning.h"
#include "heap/size_class.h"
#include "scene.h"
#include "support/refuse.h"
#include "support/suite.h"

#include <sys/syscall.h>

static size_t rank_of(const struct node *node) {
    return count_bits(trains.older[label_train(node_label(node))]);
}

START_TEST(a_minor_collection_promotes_what_is_reached_and_moves_nothing) {
    scene_start((struct world_settings){0});
    struct node *kept = rooted(0, make_small());
    struct node *lost = make_small();
    world_pause(AMPLE_TIME);
    ck_assert_uint_eq(stats.collections[COLLECTION_MINOR], 1);
    ck_assert(label_in(node_label(kept), ALL_TRAINS));
    ck_assert_ptr_eq(place_get(world_root(0)), kept);
    ck_assert_uint_eq(node_label(lost), LABEL_DEAD);
}
END_TEST

// The second run of each of these two breaks the collector, to show that the check would notice.
START_TEST(the_check_fires_if_and_only_if_a_dirty_page_is_dropped) {
    scene_start((struct world_settings){0});
    struct node *holder = rooted(0, make_large(NODE_PLAIN));
    world_step();
    world_step();
    char *place = node_place(holder, 7);
    place_set(place, make_small());
    if (_i) {
        uintptr_t unit = round_down((uintptr_t)place, UNIT_BYTES);
        barrier_protect(unit, unit + UNIT_BYTES);
        barrier_flush();
    }
    world_pause(AMPLE_TIME);
    ck_assert_uint_eq(world.faults, _i);
    ck_assert_int_eq(node_exists(place_get(place)), !_i);
}
END_TEST

START_TEST(the_check_fires_if_and_only_if_a_remembered_bit_is_dropped) {
    scene_start((struct world_settings){0});
    struct node *target = rooted(0, make_small());
    world_step();
    trains.room = 0;
    struct node *holder = rooted(1, make_large(NODE_PLAIN));
    char *place = node_place(holder, 7);
    place_set(place, target);
    rooted(0, NULL);
    world_pause(AMPLE_TIME);
    label_set train = LABEL_SET(node_label(target));
    ck_assert_uint_eq(step.condemned, train);
    ck_assert_uint_eq(trains.remembered[page_number((uintptr_t)place)], train);
    if (_i)
        trains.remembered[page_number((uintptr_t)place)] &= ~train;
    while (step.phase != STEP_NONE)
        world_pause(AMPLE_TIME);
    ck_assert_uint_eq(world.faults, _i);
    ck_assert_uint_eq(node_label(target), _i ? LABEL_DEAD : node_label(holder));
}
END_TEST

enum { RING_NODES = 6000, RING_PARTS = 6 };

// A ring whose parts lie in different trains. Its links run from old to new, from new to old, or both ways.
static void make_ring(struct node **ring, int directions) {
    for (size_t i = 0; i < RING_NODES; i++)
        ring[i] = node_make(NODE_PLAIN, 2, 128);
    for (size_t i = 0; i < RING_NODES; i++) {
        if (directions & 1)
            place_set(node_place(ring[i], 0), ring[(i + 1) % RING_NODES]);
        if (directions & 2)
            place_set(node_place(ring[i], 1), ring[(i + RING_NODES - 1) % RING_NODES]);
    }
    tuning.least_train = RING_NODES / RING_PARTS * node_object(ring[0]).size;
    rooted(0, ring[0]);
    world_step();
}

START_TEST(a_dead_cycle_gathers_in_one_train_and_dies_there_whole) {
    scene_start((struct world_settings){.tiny_stack = _i > 3});
    static struct node *ring[RING_NODES];
    struct node *bystander = rooted(1, make_small());
    make_ring(ring, 1 + _i % 3);
    label_set spanned = 0;
    size_t cars = 1;
    for (size_t i = 1; i < RING_NODES; i++) {
        spanned |= LABEL_SET(node_label(ring[i]));
        cars += node_object(ring[i]).block != node_object(ring[i - 1]).block;
    }
    ck_assert_uint_ge(count_bits(spanned), RING_PARTS - 1);
    ck_assert_uint_ge(cars, 50);

    rooted(0, NULL);
    size_t steps = 0;
    for (size_t lap = trains.count; node_exists(ring[0]); steps++) {
        ck_assert_uint_lt(steps, lap);
        ck_assert_uint_eq(world_population(), RING_NODES + 1);
        world_step();
    }
    ck_assert_uint_ge(steps, count_bits(spanned));
    ck_assert_uint_eq(world_population(), 1);
    ck_assert(node_exists(bystander));
    ck_assert_uint_eq(stats.reclaimed[COLLECTION_TRAIN], (size_t)RING_PARTS * tuning.least_train);
    ck_assert_uint_eq(stats.collections[COLLECTION_FULL], 0);
}
END_TEST

START_TEST(what_a_root_holds_boards_the_newest_train) {
    scene_start((struct world_settings){0});
    struct node *node = rooted(1, make_small());
    struct node *others[3];
    for (size_t i = 0; i < COUNT_OF(others); i++)
        others[i] = rooted(2 + i, make_large(NODE_PLAIN));
    world_pause(AMPLE_TIME);
    uint8_t newest = trains.order[trains.count - 1];
    ck_assert_uint_eq(node_label(node), trains.order[0]);
    ck_assert_uint_ge(trains.count, 3);
    while (step.phase != STEP_NONE)
        world_pause(AMPLE_TIME);
    ck_assert_uint_ge(rank_of(node), count_bits(trains.older[newest]));
    ck_assert_uint_eq(node_label(others[2]), newest);
    ck_assert_uint_eq(world.faults, 0);
}
END_TEST

START_TEST(an_old_object_must_be_lost_twice_when_garbage_is_confirmed) {
    scene_start((struct world_settings){.reclaimable = RECLAIM_CONFIRMED});
    struct node *hidden = rooted(0, make_small());
    struct node *lost = rooted(1, make_small());
    world_step();
    rooted(0, NULL);
    rooted(1, NULL);
    world_step();
    ck_assert_uint_eq(node_label(hidden), LABEL_LIMBO);
    ck_assert_uint_eq(node_label(lost), LABEL_LIMBO);
    rooted(0, hidden);
    world_pause(AMPLE_TIME);
    ck_assert(node_exists(hidden));
    ck_assert_uint_eq(node_label(lost), LABEL_DEAD);
    ck_assert_uint_eq(stats.reclaimed[COLLECTION_TRAIN], node_object(hidden).size);
    ck_assert_uint_eq(stats.reclaimed[COLLECTION_MINOR], 0);
}
END_TEST

START_TEST(a_full_collection_sees_permanent_objects_on_clean_pages) {
    scene_start((struct world_settings){0});
    struct node *holder = make_large(NODE_PERMANENT);
    place_set(node_place(holder, 3), make_small());
    for (int steps = 0; steps < _i; steps++)
        world_step();
    world_collect();
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_eq(world_population(), 2);
}
END_TEST

START_TEST(a_permanent_object_holds_the_survivors_of_a_full_collection) {
    scene_start((struct world_settings){0});
    struct node *holder = make_large(NODE_PERMANENT);
    place_set(node_place(holder, 3), make_small());
    rooted(0, make_small());
    world_step();
    world_collect();
    rooted(0, NULL);
    world_step();
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_eq(world_population(), 2);
}
END_TEST

static int give_up_when_marking(void) {
    return !core.marker->tracked;
}

// The second run follows a full collection that succeeded.
START_TEST(a_full_collection_that_is_given_up_leaves_clean_pages_their_objects) {
    scene_start((struct world_settings){0});
    struct node *holder = rooted(0, node_make(NODE_PLAIN, 1024, PAGE_BYTES));
    struct node *permanent = make_large(NODE_PERMANENT);
    place_set(node_place(holder, 9), make_small());
    place_set(node_place(permanent, 9), make_small());
    world_step();
    world_step();
    if (_i)
        world_collect();
    make_small();
    world.root_failure = _i ? "the roots cannot be read" : NULL;
    collector_lock();
    ck_assert(!collector_collect(_i ? NULL : give_up_when_marking));
    collector_unlock();
    world.root_failure = NULL;
    world_step();
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_eq(world_population(), 4);
}
END_TEST

static struct node *finalizable;

static void keep_finalizable(struct marker *marker) {
    struct object object = node_object(finalizable);
    if (mark_is_condemned(marker, &object))
        mark_word(marker, (uintptr_t)finalizable);
}

START_TEST(what_a_face_marks_late_survives_with_all_that_it_reaches) {
    scene_start((struct world_settings){0});
    finalizable = rooted(0, make_small());
    place_set(node_place(finalizable, 0), make_small());
    rooted(1, make_small());
    world_step();
    world.policy.after_mark = keep_finalizable;
    rooted(0, NULL);
    rooted(1, NULL);
    world_pause(AMPLE_TIME);
    node_make(NODE_POINTER_FREE, 16, MB);
    collect_young();
    ck_assert(step.condemned && !mark_is_minor(core.marker));
    world_step();
    ck_assert_uint_eq(world_population(), 2);
    ck_assert(node_exists(finalizable) && node_exists(place_get(node_place(finalizable, 0))));
}
END_TEST

static size_t tracings;

static void count_tracing(struct marker *marker, void *object, size_t size, unsigned kind) {
    (void)size;
    (void)kind;
    mark_word(marker, link_to(place_get(node_place(object, 0))));
    tracings++;
}

START_TEST(a_big_traced_object_is_traced_once_for_all_its_dirty_pages) {
    scene_start((struct world_settings){0});
    heap.kinds[NODE_TRACED].trace = count_tracing;
    struct node *holder = rooted(0, node_make(NODE_TRACED, 256, PAGE_BYTES));
    world_step();
    for (size_t i = 0; i < holder->links; i++)
        place_set(node_place(holder, i), i ? NULL : make_small());
    tracings = 0;
    world_pause(AMPLE_TIME);
    ck_assert_uint_eq(tracings, 1);
    ck_assert_uint_eq(world_population(), 2);
}
END_TEST

START_TEST(a_large_object_is_scanned_over_many_pauses) {
    scene_start((struct world_settings){0});
    struct node *holder = rooted(0, node_make(NODE_PLAIN, 2048, PAGE_BYTES));
    for (size_t i = 0; i < holder->links; i++)
        place_set(node_place(holder, i), make_small());
    world_step();
    size_t pauses = 0;
    for (uint64_t goal = stats.collections[COLLECTION_TRAIN] + trains.count; stats.collections[COLLECTION_TRAIN] < goal;
         pauses++) {
        ck_assert_msg(pauses < 100000, "the shortest pauses get nothing done");
        world_pause(1);
    }
    ck_assert_uint_gt(pauses, 32);
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_eq(world_population(), 1 + holder->links);
}
END_TEST

// Probation may have set such an object aside, and would take a read for the program's.
START_TEST(work_left_from_an_earlier_pause_is_dropped_if_its_object_is_now_lost) {
    scene_start((struct world_settings){.reclaimable = RECLAIM_CONFIRMED});
    struct node *holder = rooted(0, node_make(NODE_PLAIN, 2048, PAGE_BYTES));
    struct node *last = make_small();
    place_set(node_place(holder, holder->links - 1), last);
    world_step();
    for (size_t pauses = 0; step.stack.depth == 0; pauses++) {
        ck_assert_msg(pauses < 100000, "no step leaves work for a later pause");
        world_pause(1);
    }
    ck_assert(label_in(node_label(last), step.condemned));
    if (_i) {
        rooted(0, NULL);
        *node_object(holder).label = LABEL_LOST;
    }
    while (step.stack.depth > 0)
        world_pause(1);
    ck_assert_int_eq(label_in(node_label(last), step.condemned), _i);
}
END_TEST

START_TEST(without_a_tracker_the_world_is_stopped_instead) {
    refuse_call(SYS_userfaultfd);
    world_start((struct world_settings){.needs_userfaultfd = true});
    collector_lock();
    ck_assert(!collector_enable_incremental());
    collector_unlock();
    ck_assert_str_eq(stats.dirty_tracking, "unavailable");
    rooted(0, make_small());
    make_small();
    world_collect();
    ck_assert_uint_eq(world_population(), 1);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("trains");
    TCase *tests = tcase_create("situations");
    tcase_add_test(tests, a_minor_collection_promotes_what_is_reached_and_moves_nothing);
    tcase_add_loop_test(tests, the_check_fires_if_and_only_if_a_dirty_page_is_dropped, 0, 2);
    tcase_add_loop_test(tests, the_check_fires_if_and_only_if_a_remembered_bit_is_dropped, 0, 2);
    tcase_add_loop_test(tests, a_dead_cycle_gathers_in_one_train_and_dies_there_whole, 1, 7);
    tcase_add_test(tests, what_a_root_holds_boards_the_newest_train);
    tcase_add_test(tests, an_old_object_must_be_lost_twice_when_garbage_is_confirmed);
    tcase_add_loop_test(tests, a_full_collection_sees_permanent_objects_on_clean_pages, 0, 4);
    tcase_add_test(tests, a_permanent_object_holds_the_survivors_of_a_full_collection);
    tcase_add_loop_test(tests, a_full_collection_that_is_given_up_leaves_clean_pages_their_objects, 0, 2);
    tcase_add_test(tests, what_a_face_marks_late_survives_with_all_that_it_reaches);
    tcase_add_test(tests, a_big_traced_object_is_traced_once_for_all_its_dirty_pages);
    tcase_add_test(tests, a_large_object_is_scanned_over_many_pauses);
    tcase_add_loop_test(tests, work_left_from_an_earlier_pause_is_dropped_if_its_object_is_now_lost, 0, 2);
    tcase_add_test(tests, without_a_tracker_the_world_is_stopped_instead);
    suite_add_tcase(suite, tests);
    return suite;
}
