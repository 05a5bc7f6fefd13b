// Setters, getters, and the variables that they stand for.
#include "libgc/contract/cases.h"
#include "libgc/contract/internals.h"

#include <gc/gc_mark.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

#define ROUND_TRIP(name, value)                                                                                        \
    do {                                                                                                               \
        ck_assert(GC_get_##name() != (value));                                                                         \
        GC_set_##name(value);                                                                                          \
        ck_assert(GC_get_##name() == (value));                                                                         \
    } while (0)

// Also checks the exported variable of the same name, in both directions.
#define ROUND_TRIP_WITH_VARIABLE(name, value)                                                                          \
    do {                                                                                                               \
        __typeof__(GC_##name) before = GC_##name;                                                                      \
        ROUND_TRIP(name, value);                                                                                       \
        ck_assert(GC_##name == (value));                                                                               \
        GC_##name = before;                                                                                            \
        ck_assert(GC_get_##name() == before);                                                                          \
    } while (0)

START_TEST(a_number_is_given_back) {
    ROUND_TRIP(allocd_bytes_per_finalizer, 7);
    ROUND_TRIP(disable_automatic_collection, 1);
    ROUND_TRIP(force_unmap_on_gcollect, 1);
    ROUND_TRIP(manual_vdb_allowed, 1);
    ROUND_TRIP(max_prior_attempts, 3);
    ROUND_TRIP(rate, 4);
    ROUND_TRIP(thr_restart_signal, SIGUSR2);
    GC_set_time_limit_tv((struct GC_timeval_s){2, 500});
    ck_assert(GC_get_time_limit() == 2 && GC_get_time_limit_tv().tv_nsec == 500);
}
END_TEST

START_TEST(a_variable_is_its_setting) {
    ROUND_TRIP_WITH_VARIABLE(dont_expand, 1);
    ROUND_TRIP_WITH_VARIABLE(dont_precollect, 1);
    ROUND_TRIP_WITH_VARIABLE(finalize_on_demand, 1);
    ROUND_TRIP_WITH_VARIABLE(find_leak, 1);
    ROUND_TRIP_WITH_VARIABLE(full_freq, 5);
    ROUND_TRIP_WITH_VARIABLE(java_finalization, 0);
    ROUND_TRIP_WITH_VARIABLE(max_retries, 2);
    ROUND_TRIP_WITH_VARIABLE(no_dls, 1);
}
END_TEST

// Never called, so it can stand for a callback of any type.
static void callback(void) {}

START_TEST(a_callback_is_given_back) {
    ROUND_TRIP(await_finalize_proc, (GC_await_finalize_proc)callback);
    ROUND_TRIP(on_collection_event, (GC_on_collection_event_proc)callback);
    ROUND_TRIP(on_thread_event, (GC_on_thread_event_proc)callback);
    ROUND_TRIP(stop_func, (GC_stop_func)callback);
    ROUND_TRIP(toggleref_func, (GC_toggleref_func)callback);
    ROUND_TRIP(warn_proc, (GC_warn_proc)callback);
    ROUND_TRIP_WITH_VARIABLE(finalizer_notifier, callback);
    ROUND_TRIP_WITH_VARIABLE(on_heap_resize, (GC_on_heap_resize_proc)callback);
    ROUND_TRIP_WITH_VARIABLE(oom_fn, (GC_oom_func)callback);
    ROUND_TRIP_WITH_VARIABLE(push_other_roots, callback);
}
END_TEST

START_TEST(start_up_need_not_collect) {
    GC_set_dont_precollect(1);
    GC_INIT();
    ck_assert_uint_eq(GC_get_gc_no(), 0);
    GC_gcollect();
    ck_assert_uint_eq(GC_get_gc_no(), 1);
    GC_deinit();
}
END_TEST

START_TEST(markers_start_in_the_number_asked_for) {
    GC_set_markers_count(3);
    GC_INIT();
    GC_start_mark_threads();
    ck_assert(GC_get_parallel() == 2 && GC_parallel == 2);
}
END_TEST

static void *lies_between_frames(struct GC_stack_base *base, void *outer) {
    return __builtin_frame_address(0) <= base->mem_base && base->mem_base <= outer ? outer : NULL;
}

START_TEST(a_callback_is_given_a_base_above_its_frame) {
    ck_assert_ptr_nonnull(GC_call_with_stack_base(lies_between_frames, __builtin_frame_address(0)));
}
END_TEST

START_TEST(the_thread_redirections_have_their_macros) {
    int (*create)(pthread_t *, GC_PTHREAD_CREATE_CONST pthread_attr_t *, void *(*)(void *), void *) = pthread_create;
    ck_assert(create == GC_pthread_create);
}
END_TEST

TCase *setting_tests(void) {
    TCase *tests = tcase_create("settings");
    tcase_set_tags(tests, "counts-collections");
    tcase_add_test(tests, a_number_is_given_back);
    tcase_add_test(tests, a_variable_is_its_setting);
    tcase_add_test(tests, a_callback_is_given_back);
    tcase_add_test(tests, start_up_need_not_collect);
    tcase_add_test(tests, markers_start_in_the_number_asked_for);
    tcase_add_test(tests, a_callback_is_given_a_base_above_its_frame);
    tcase_add_test(tests, the_thread_redirections_have_their_macros);
    return tests;
}
