#include "libgc/contract/cases.h"
#include "libgc/contract/internals.h"

#include <gc/gc_mark.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

enum { OBJECTS = 100000, SLOT_BYTES = 112, ALL_BYTES = OBJECTS * SLOT_BYTES };

static void assert_near(size_t counted, size_t wanted) {
    ck_assert_uint_gt(counted, wanted - wanted / 20);
    ck_assert_uint_lt(counted, wanted + wanted / 20);
}

static void *allocate_and_free(void *result) {
    for (int i = 0; i < OBJECTS; i++)
        GC_free(GC_malloc(100));
    return result;
}

static void *allocate_in_chains(void *result) {
    for (int taken = 0; taken < OBJECTS;)
        for (void *link = GC_malloc_many(100); link; link = GC_NEXT(link))
            taken++;
    return result;
}

START_TEST(the_total_counts_what_was_freed_chained_or_made_elsewhere) {
    GC_INIT();
    void *(*work)(void *) = _i & 1 ? allocate_in_chains : allocate_and_free;
    size_t before = GC_get_total_bytes();
    pthread_t thread;
    if (_i & 2)
        ck_assert(pthread_create(&thread, NULL, work, NULL) == 0 && pthread_join(thread, NULL) == 0);
    else
        work(NULL);
    assert_near(GC_get_total_bytes() - before, ALL_BYTES);
}
END_TEST

START_TEST(frees_are_counted_until_the_next_collection) {
    GC_INIT();
    GC_disable();
    allocate_and_free(NULL);
    assert_near(GC_get_expl_freed_bytes_since_gc(), ALL_BYTES);
    GC_enable();
    GC_gcollect();
    ck_assert_uint_eq(GC_get_expl_freed_bytes_since_gc() + GC_get_bytes_since_gc(), 0);
    GC_incr_bytes_allocd(1000);
    GC_incr_bytes_freed(300);
    struct GC_prof_stats_s stats;
    GC_get_prof_stats_unsafe(&stats, sizeof stats);
    ck_assert(stats.bytes_allocd_since_gc == 1000 && stats.expl_freed_bytes_since_gc == 300);
}
END_TEST

START_TEST(uncollectable_bytes_are_counted_while_they_last) {
    GC_INIT();
    // bdwgc misses the first of each size.
    GC_noop1((GC_word)GC_malloc_uncollectable(64) + (GC_word)GC_malloc_atomic_uncollectable(32));
    GC_set_non_gc_bytes(5);
    void *scanned = GC_malloc_uncollectable(64), *unscanned = GC_malloc_atomic_uncollectable(32);
    ck_assert_uint_eq(GC_get_non_gc_bytes(), 5 + GC_size(scanned) + GC_size(unscanned));
    GC_free(scanned);
    GC_free(unscanned);
    ck_assert(GC_get_non_gc_bytes() == 5 && GC_non_gc_bytes == 5);
}
END_TEST

START_TEST(a_collection_makes_bytes_free_and_takes_time) {
    GC_INIT();
    GC_disable();
    churn(8 << 20);
    size_t free_before = GC_get_free_bytes();
    GC_enable();
    ck_assert_uint_eq(GC_get_full_gc_total_time(), 0);
    GC_start_performance_measurement();
    collect();
    ck_assert_uint_gt(GC_get_free_bytes(), free_before + (7 << 20));
    for (int i = 0; i < 100000 && GC_get_full_gc_total_time() == 0; i++)
        GC_gcollect();
    ck_assert_uint_gt(GC_get_full_gc_total_time(), 0);
}
END_TEST

START_TEST(the_size_map_gives_the_size_of_a_slot) {
    GC_INIT();
    ck_assert_uint_eq(GC_get_size_map_at(100), GC_size(GC_malloc(100)));
    ck_assert_uint_eq(GC_get_size_map_at(-1), (size_t)-1);
    void *object = GC_malloc(100);
    ck_assert(GC_least_plausible_heap_addr <= object && object <= GC_greatest_plausible_heap_addr);
}
END_TEST

TCase *statistics_tests(void) {
    TCase *tests = tcase_create("statistics");
    tcase_set_tags(tests, "counts-collections");
    tcase_add_loop_test(tests, the_total_counts_what_was_freed_chained_or_made_elsewhere, 0, 4);
    tcase_add_test(tests, frees_are_counted_until_the_next_collection);
    tcase_add_test(tests, uncollectable_bytes_are_counted_while_they_last);
    tcase_add_test(tests, a_collection_makes_bytes_free_and_takes_time);
    tcase_add_test(tests, the_size_map_gives_the_size_of_a_slot);
    return tests;
}
