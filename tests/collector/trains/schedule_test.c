// When incremental mode pauses, how long survivors stay young, and what a face is told.
#include "collector/stats.h"
#include "collector/trains/trains.h"
#include "collector/trains/tuning.h"
#include "heap/arena.h"
#include "scene.h"
#include "support/suite.h"
#include "trial.h"

static bool is_aged(const struct node *node) {
    return label_in(node_label(node), AGED_LABELS);
}

START_TEST(a_survivor_boards_once_it_is_past_the_threshold) {
    scene_start((struct world_settings){0});
    tuning.tenuring = _i;
    collect_young();
    struct node *node = rooted(0, make_small());
    for (int age = 0; age < _i; age++) {
        collect_young();
        ck_assert(is_aged(node));
    }
    collect_young();
    ck_assert(label_in(node_label(node), trains_in_service()));
}
END_TEST

// The second run drops the record, to show that the check would notice.
START_TEST(a_clean_page_holds_an_aged_object_until_the_link_is_cut) {
    scene_start((struct world_settings){0});
    struct node *holder = rooted(0, make_large(NODE_PLAIN));
    tuning.tenuring = MAX_AGE;
    collect_young();
    char *place = node_place(holder, 20);
    struct node *node = make_small();
    place_set(place, node);
    collect_young();
    ck_assert(is_aged(node));
    if (_i)
        trains.remembered[page_number((uintptr_t)place)] = 0;
    collect_young();
    ck_assert_uint_eq(world.faults, _i);
    ck_assert_int_eq(is_aged(node), !_i);
    place_set(place, NULL);
    collect_young();
    ck_assert(!node_exists(node));
    ck_assert_uint_eq(stats.reclaimed[COLLECTION_TRAIN], 0);
}
END_TEST

// Each cohort lives through `_i` minor collections, and dies before the next.
START_TEST(the_threshold_follows_the_lifetime_of_the_survivors) {
    enum { ROUNDS = 24, FOR_EVER = MAX_AGE + 1 };
    scene_start((struct world_settings){.ages = true});
    for (size_t round = 0; round < ROUNDS; round++) {
        rooted(round % (size_t)_i, node_make(NODE_PLAIN, 2, KB));
        collect_young();
    }
    ck_assert_uint_eq(ages.threshold, _i == FOR_EVER ? 0 : _i);
    size_t boarded = stats.reclaimed[COLLECTION_TRAIN];
    for (size_t round = ROUNDS; round < 2 * (size_t)ROUNDS; round++) {
        rooted(round % (size_t)_i, node_make(NODE_PLAIN, 2, KB));
        collect_young();
    }
    ck_assert_int_eq(stats.reclaimed[COLLECTION_TRAIN] > boarded, _i == FOR_EVER);
    ck_assert_uint_eq(world.faults, 0);
}
END_TEST

START_TEST(survivors_beyond_what_a_pause_can_trace_board_at_once) {
    enum { NODES = 64 };
    scene_start((struct world_settings){.ages = true});
    rooted(NODES, make_small());
    collect_young();
    size_t room = ages.room;
    size_t aged = 0;
    for (size_t i = 0; i < NODES; i++)
        rooted(i, make_large(NODE_PLAIN));
    collect_young();
    for (size_t i = 0; i < NODES; i++)
        aged += is_aged(place_get(world_root(i))) ? node_object(place_get(world_root(i))).size : 0;
    ck_assert(aged > 0 && aged <= room && room < NODES * node_object(place_get(world_root(0))).size);
}
END_TEST

static uint64_t pauses(void) {
    uint64_t count = 0;
    for (size_t i = 0; i < PAUSE_BUCKETS; i++)
        count += stats.pauses[i];
    return count;
}

START_TEST(a_program_that_frees_what_it_allocates_sees_no_pause_until_it_leaks) {
    scene_start((struct world_settings){.reclaimable = RECLAIM_CONFIRMED, .automatic = true, .seldom_leaks = true});
    for (size_t bytes = 0; bytes < 256 * MB; bytes += MB) {
        struct object object = node_object(node_make(NODE_POINTER_FREE, 1, MB));
        heap_free(&object);
    }
    ck_assert_uint_eq(pauses(), 0);
    for (size_t bytes = 0; bytes < 256 * MB; bytes += MB) {
        node_make(NODE_POINTER_FREE, 1, MB);
        ck_assert_uint_lt(heap.in_use, 40 * MB);
    }
    ck_assert_uint_lt(heap.in_use, 16 * MB);
}
END_TEST

START_TEST(a_leak_is_still_watched_after_one_nursery_that_shows_none) {
    scene_start((struct world_settings){.reclaimable = RECLAIM_CONFIRMED, .automatic = true, .seldom_leaks = true});
    for (size_t bytes = 0; bytes < 64 * MB; bytes += MB)
        node_make(NODE_POINTER_FREE, 1, MB);
    for (size_t i = 0; i < 12; i++)
        rooted(i, node_make(NODE_POINTER_FREE, 1, MB));
    for (size_t bytes = 0; bytes < 64 * MB; bytes += MB) {
        node_make(NODE_POINTER_FREE, 1, MB);
        ck_assert_uint_lt(heap.in_use, 32 * MB);
    }
}
END_TEST

START_TEST(an_old_object_that_grows_in_place_brings_steps_on) {
    world_start((struct world_settings){.automatic = true});
    world_go_incremental();
    size_t grown = 0;
    for (int round = 0; round < 64; round++) {
        // Aligned so that there is room after it, which the small objects do not take.
        struct node *node = collector_allocate(128 * KB, 32 * MB, NODE_POINTER_FREE, true);
        rooted(0, node);
        for (uint64_t before = stats.collections[COLLECTION_MINOR]; stats.collections[COLLECTION_MINOR] == before;)
            world_pause(AMPLE_TIME);
        struct object object = node_object(node);
        grown += heap_resize(&object, 16 * MB);
        for (int i = 0; i < 4; i++)
            node_make(NODE_POINTER_FREE, 1, 128 * KB);
    }
    ck_assert_uint_gt(grown, 16);
    ck_assert_uint_lt(heap.peak, 160 * MB);
}
END_TEST

// What one pause has told the face: a digit for each event, R for the roots and A for after_mark.
static char told[16];
static struct policy inner;

static void tell(char what) {
    size_t length = strlen(told);
    if (length + 1 < sizeof told)
        told[length] = what;
}

static void note_event(enum event event) {
    tell((char)('0' + event));
}

static const char *note_roots(struct marker *marker) {
    tell('R');
    return inner.mark_roots(marker);
}

static void note_after_mark(struct marker *marker) {
    tell('A');
    inner.after_mark(marker);
}

START_TEST(a_pause_tells_the_face_of_a_whole_collection_or_of_nothing) {
    static const char *const allowed[] = {"", "01R2345", "01R2A345"};
    size_t seen[COUNT_OF(allowed)] = {0};
    trial_start(trial_settings(0), 3);
    inner = world.policy;
    world.policy.on_event = note_event;
    world.policy.mark_roots = note_roots;
    world.policy.after_mark = note_after_mark;
    mutate(&mutator, FIRST_CHANGES);
    for (int round = 1; round <= 300; round++) {
        mutate(&mutator, 50);
        memset(told, 0, sizeof told);
        if (round % 100)
            world_pause(any_budget(&mutator.dice));
        else
            world_collect();
        size_t which = 0;
        while (which < COUNT_OF(allowed) && strcmp(told, allowed[which]) != 0)
            which++;
        if (which == COUNT_OF(allowed))
            ck_abort_msg("the face was told %s", told);
        seen[which]++;
    }
    ck_assert(seen[0] && seen[1] && seen[2]);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("the schedule of incremental mode");
    TCase *tests = tcase_create("all");
    tcase_add_loop_test(tests, a_survivor_boards_once_it_is_past_the_threshold, 0, MAX_AGE + 1);
    tcase_add_loop_test(tests, a_clean_page_holds_an_aged_object_until_the_link_is_cut, 0, 2);
    tcase_add_loop_test(tests, the_threshold_follows_the_lifetime_of_the_survivors, 1, MAX_AGE + 2);
    tcase_add_test(tests, survivors_beyond_what_a_pause_can_trace_board_at_once);
    tcase_add_test(tests, a_program_that_frees_what_it_allocates_sees_no_pause_until_it_leaks);
    tcase_add_test(tests, a_leak_is_still_watched_after_one_nursery_that_shows_none);
    tcase_add_test(tests, an_old_object_that_grows_in_place_brings_steps_on);
    tcase_add_test(tests, a_pause_tells_the_face_of_a_whole_collection_or_of_nothing);
    suite_add_tcase(suite, tests);
    return suite;
}
