// When collections come. The objects are large and barely touched, so big heaps cost little.
#include "collector/stats.h"
#include "collector/world.h"
#include "heap/size_class.h"
#include "platform/limits/limits.h"
#include "support/suite.h"

static size_t cgroup_bytes = SIZE_MAX;

// These take the place of the library's, which would report on whatever container the tests run in.
struct memory_limits limits_memory(void) {
    return (struct memory_limits){cgroup_bytes, cgroup_bytes - min_size(heap.used + heap.idle, cgroup_bytes), true};
}

size_t limits_tasks(void) {
    return SIZE_MAX;
}

unsigned limits_processors(void) {
    return 2;
}

bool limits_count_mappings(void) {
    return false;
}

void limits_keep_files(void) {}

static void start(size_t max_heap) {
    world_start((struct world_settings){
        .reclaimable = RECLAIM_CONFIRMED, .automatic = true, .seldom_leaks = true, .max_heap = max_heap});
}

static struct node *make_node(void) {
    return node_make(NODE_POINTER_FREE, 1, 128 * KB - GRANULE);
}

static void keep(size_t bytes) {
    for (size_t i = 0; i < bytes / (128 * KB); i++)
        place_set(world_root(i), make_node());
}

static void leak(size_t bytes) {
    for (size_t i = 0; i < bytes / (128 * KB); i++)
        ck_assert_ptr_nonnull(make_node());
}

START_TEST(a_program_that_frees_is_never_collected) {
    start(0);
    keep(MB);
    for (int i = 0; i < 10000; i++) {
        struct object object = node_object(make_node());
        heap_free(&object);
    }
    ck_assert_uint_eq(stats.collections[COLLECTION_FULL], 0);
}
END_TEST

START_TEST(a_program_that_leaks_stops_growing) {
    start(0);
    keep(8 * MB);
    leak(GB);
    ck_assert_uint_lt(heap.peak, 80 * MB);
    ck_assert_uint_lt(stats.collections[COLLECTION_FULL], 512);
    ck_assert(world.faults == 0 && world.survivors == 64);
}
END_TEST

START_TEST(garbage_in_limbo_counts_against_the_room_to_grow) {
    enum { LIVE_NODES = 256 };
    world_start((struct world_settings){.reclaimable = RECLAIM_CONFIRMED, .automatic = true, .frees_later = true});
    for (size_t i = 0; i < LIVE_NODES; i++)
        place_set(world_root(i), node_make(NODE_PLAIN, 1, 128 * KB - GRANULE));
    world_collect();
    leak(256 * MB);
    // 32 MB live and 26 MB of room: once in full, and then by half.
    ck_assert_uint_lt(heap.peak, 76 * MB);
    ck_assert(world.faults == 0 && world.survivors == LIVE_NODES);
}
END_TEST

START_TEST(the_heap_stays_within_a_cgroups_limit) {
    cgroup_bytes = 20 * MB;
    start(0);
    keep(8 * MB);
    leak(256 * MB);
    ck_assert_uint_lt(heap.peak, cgroup_bytes);
    ck_assert(world.faults == 0 && world.survivors == 64);
}
END_TEST

START_TEST(at_its_limit_the_heap_collects_then_refuses_and_stays_usable) {
    start(16 * MB);
    keep(15 * MB);
    leak(64 * MB);
    size_t root = 15 * MB / (128 * KB);
    for (struct node *node; (node = make_node()); root++)
        place_set(world_root(root), node);
    ck_assert_uint_eq(root, 16 * MB / (128 * KB));
    place_set(world_root(0), NULL);
    ck_assert_ptr_nonnull(make_node());
    ck_assert(world.faults == 0 && heap.peak <= 16 * MB);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("pacing");
    TCase *tests = tcase_create("growth and limits");
    tcase_add_test(tests, a_program_that_frees_is_never_collected);
    tcase_add_test(tests, a_program_that_leaks_stops_growing);
    tcase_add_test(tests, garbage_in_limbo_counts_against_the_room_to_grow);
    tcase_add_test(tests, the_heap_stays_within_a_cgroups_limit);
    tcase_add_test(tests, at_its_limit_the_heap_collects_then_refuses_and_stays_usable);
    suite_add_tcase(suite, tests);
    return suite;
}
