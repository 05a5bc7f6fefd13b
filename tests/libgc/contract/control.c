#include "libgc/contract/cases.h"
#include "port/machine.h"

#include <gc/gc_mark.h>
#include <stdlib.h>
#include <string.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

static void *slots[CROWD];

START_TEST(defaults_are_those_of_release_8_2) {
    ck_assert_uint_eq(GC_get_version(), GC_VERSION_MAJOR << 16 | GC_VERSION_MINOR << 8 | GC_VERSION_MICRO);
    ck_assert_uint_eq(GC_get_version() >> 8, 0x0802);
    ck_assert(!GC_is_init_called() && !GC_stackbottom);
    ck_assert(GC_all_interior_pointers == 1 && GC_java_finalization == 1 && !GC_no_dls && !GC_dont_gc);
    ck_assert(GC_free_space_divisor == 3 && GC_full_freq == 19 && GC_time_limit == GC_TIME_UNLIMITED);
    ck_assert(GC_get_rate() == 10 && GC_get_max_prior_attempts() == 1 && GC_get_min_bytes_allocd() == 1);
    ck_assert(GC_get_allocd_bytes_per_finalizer() == 10000 && !GC_get_pages_executable());
    GC_INIT();
    GC_INIT();
    ck_assert(GC_is_init_called() && GC_stackbottom > (char *)__builtin_frame_address(0));
    ck_assert_uint_eq(GC_get_gc_no(), 1);
    ck_assert(!GC_is_incremental_mode() && !GC_get_parallel() && !GC_collect_a_little());
}
END_TEST

START_TEST(disabling_nests_and_a_store_counts) {
    GC_INIT();
    GC_disable();
    GC_dont_gc++;
    struct crowd *crowd = crowd_in(unscanned(CROWD), 1, 0);
    GC_enable();
    churn(16 << 20);
    assert_kept(crowd);
    ck_assert(GC_is_disabled() && GC_gc_no == 1);
    GC_dont_gc = 0;
    assert_gone(crowd);
}
END_TEST

START_TEST(automatic_collection_can_be_turned_off) {
    GC_INIT();
    GC_set_disable_automatic_collection(1);
    struct crowd *crowd = crowd_in(unscanned(CROWD), 1, 0);
    churn(32 << 20);
    ck_assert_uint_eq(GC_get_gc_no(), 1);
    assert_gone(crowd);
}
END_TEST

START_TEST(a_minimum_of_allocation_spaces_collections_out) {
    GC_INIT();
    GC_set_min_bytes_allocd(20 << 20);
    churn(64 << 20);
    ck_assert(GC_get_gc_no() > 1 && GC_get_gc_no() < 8);
}
END_TEST

static GC_word collections_with_divisor(GC_word divisor) {
    GC_free_space_divisor = divisor;
    GC_gcollect_and_unmap();
    GC_word before = GC_get_gc_no();
    churn(64 << 20);
    return GC_get_gc_no() - before;
}

START_TEST(a_larger_divisor_collects_more_often) {
    for (int i = 0; i < CROWD; i++)
        slots[i] = GC_malloc(100000);
    GC_word often = collections_with_divisor(20);
    ck_assert_uint_gt(often, collections_with_divisor(1));
}
END_TEST

START_TEST(expanding_puts_collection_off) {
    GC_INIT();
    ck_assert(GC_expand_hp(256 << 20));
    ck_assert_uint_ge(GC_get_heap_size(), 256 << 20);
    churn(32 << 20);
    ck_assert_uint_le(GC_get_gc_no(), 2);
}
END_TEST

static int always(void) {
    return 1;
}

static int never(void) {
    return 0;
}

START_TEST(a_stop_function_calls_a_collection_off) {
    GC_INIT();
    struct crowd *crowd = crowd_in(unscanned(CROWD), 1, 0);
    ck_assert_int_eq(GC_try_to_collect(always), 0);
    ck_assert_int_eq(crowd_alive(crowd), CROWD);
    ck_assert_int_eq(GC_try_to_collect(never), 1);
    ck_assert_int_le(crowd_alive(crowd), CROWD - MOST);
}
END_TEST

static char story[64];
static GC_push_other_roots_proc next_hook;

static void tell(char letter) {
    story[strlen(story)] = letter;
}

static void on_event(GC_EventType event) {
    tell((char)('0' + event));
}

static void on_start(void) {
    tell('s');
}

static void on_roots(void) {
    tell('r');
    next_hook();
}

START_TEST(callbacks_come_in_order) {
    GC_INIT();
    next_hook = GC_get_push_other_roots();
    GC_set_push_other_roots(on_roots);
    GC_set_on_collection_event(on_event);
    GC_set_start_callback(on_start);
    GC_gcollect();
    ck_assert_str_eq(story, "0s671r289345");
}
END_TEST

static GC_word reported_heap;

static void on_resize(GC_word bytes) {
    reported_heap = bytes;
}

START_TEST(figures_follow_allocation) {
    GC_INIT();
    GC_set_on_heap_resize(on_resize);
    for (int i = 0; i < CROWD; i++)
        slots[i] = GC_malloc_atomic(100000);
    collect();
    GC_word heap, free_bytes, since, total;
    GC_get_heap_usage_safe(&heap, &free_bytes, NULL, &since, &total);
    ck_assert(heap == GC_get_heap_size() && heap - free_bytes >= 20000000 && reported_heap >= 10000000);
    ck_assert(since < 100000 && total >= 20000000 && total < 30000000);
    ck_assert_uint_ge(GC_get_memory_use(), 20000000);
    GC_free(slots[0]);
    ck_assert_uint_ge(GC_get_expl_freed_bytes_since_gc(), 100000);
    memset(slots, 0, sizeof slots);
    collect();
    collect();
    ck_assert_uint_lt(GC_get_memory_use(), 4000000);
    ck_assert_uint_ge(GC_get_total_bytes(), total);
}
END_TEST

START_TEST(small_allocations_show_in_the_totals) {
    GC_INIT();
    ck_assert_uint_gt(GC_get_heap_size(), 0);
    for (int round = 0; round < 4; round++) {
        collect();
        size_t before = GC_get_total_bytes();
        churn(40000);
        ck_assert(GC_get_total_bytes() - before >= 36000 && GC_get_bytes_since_gc() >= 36000);
    }
}
END_TEST

START_TEST(the_profile_fills_what_the_caller_has_room_for) {
    GC_INIT();
    GC_word words[14] = {0};
    ck_assert_uint_eq(GC_get_prof_stats((struct GC_prof_stats_s *)words, 7 * sizeof *words), 56);
    ck_assert(words[6] == 1 && words[7] == 0);
    ck_assert_uint_eq(GC_get_prof_stats((struct GC_prof_stats_s *)words, 13 * sizeof *words), 96);
    ck_assert(words[12] == ~0UL && words[13] == 0);
}
END_TEST

START_TEST(the_environment_overrides_the_program) {
    setenv("GC_DONT_GC", "0", 1);
    setenv("GC_FREE_SPACE_DIVISOR", "7", 1);
    setenv("GC_INITIAL_HEAP_SIZE", "20m", 1);
    setenv("GC_MAXIMUM_HEAP_SIZE", "40M", 1);
    setenv("GC_ALL_INTERIOR_POINTERS", "", 1);
    GC_set_free_space_divisor(2);
    GC_set_all_interior_pointers(0);
    GC_set_warn_proc(GC_ignore_warn_proc);
    GC_INIT();
    ck_assert(GC_is_disabled() && GC_get_free_space_divisor() == 7 && GC_get_all_interior_pointers());
    ck_assert_uint_ge(GC_get_heap_size(), 20 << 20);
    ck_assert_ptr_null(GC_malloc(50 << 20));
}
END_TEST

START_TEST(collections_are_logged_on_request) {
    setenv("GC_PRINT_STATS", "1", 1);
    capture_stderr();
    GC_INIT();
    GC_gcollect();
    ck_assert_ptr_nonnull(strstr(captured_stderr(), "ollection"));
}
END_TEST

START_TEST(executable_pages_run_code) {
    static const unsigned char return_42[] = {MACHINE_RETURN_42};
    GC_set_pages_executable(1);
    GC_INIT();
    int (*code)(void) = (int (*)(void))memcpy(GC_malloc_atomic(sizeof return_42), return_42, sizeof return_42);
    __builtin___clear_cache((char *)code, (char *)code + sizeof return_42);
    GC_reachable_here(code);
    ck_assert_int_eq(code(), 42);
}
END_TEST

TCase *control_tests(void) {
    TCase *tests = tcase_create("control");
    tcase_set_tags(tests, "counts-collections");
    tcase_add_test(tests, defaults_are_those_of_release_8_2);
    tcase_add_test(tests, disabling_nests_and_a_store_counts);
    tcase_add_test(tests, automatic_collection_can_be_turned_off);
    tcase_add_test(tests, a_minimum_of_allocation_spaces_collections_out);
    tcase_add_test(tests, a_larger_divisor_collects_more_often);
    tcase_add_test(tests, expanding_puts_collection_off);
    tcase_add_test(tests, a_stop_function_calls_a_collection_off);
    tcase_add_test(tests, callbacks_come_in_order);
    tcase_add_test(tests, figures_follow_allocation);
    tcase_add_test(tests, small_allocations_show_in_the_totals);
    tcase_add_test(tests, the_profile_fills_what_the_caller_has_room_for);
    tcase_add_test(tests, the_environment_overrides_the_program);
    tcase_add_test(tests, collections_are_logged_on_request);
    tcase_add_test(tests, executable_pages_run_code);
    return tests;
}
