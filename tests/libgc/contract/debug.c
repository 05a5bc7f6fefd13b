#define GC_DEBUG
#include "libgc/contract/cases.h"

#include <gc/gc_mark.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void *slots[CROWD];
static int complaints;

START_TEST(a_debug_pointer_holds_its_object) {
    GC_set_all_interior_pointers(_i);
    struct crowd *crowd = crowd_new();
    for (int i = 0; i < CROWD; i++) {
        slots[i] = GC_MALLOC(40);
        crowd_watch(crowd, i, slots[i]);
    }
    ck_assert_uint_eq(GC_get_debug_header_size(), 32);
    ck_assert_ptr_eq(GC_USR_PTR_FROM_BASE(GC_base(slots[0])), slots[0]);
    struct crowd *children = crowd_in_word(slots, 4);
    assert_kept(crowd);
    assert_kept(children);
    memset(slots, 0, sizeof slots);
    assert_gone(crowd);
}
END_TEST

START_TEST(honest_use_draws_no_report) {
    capture_stderr();
    for (size_t bytes = 1; bytes < 100000; bytes += 1 + bytes / 4) {
        char *text = GC_REALLOC(GC_STRDUP(""), bytes);
        memset(text, 'x', bytes);
        slots[0] = memset(GC_MALLOC_UNCOLLECTABLE(bytes), 'y', bytes);
        GC_FREE(slots[0]);
        slots[1] = text;
    }
    ck_assert_str_eq(GC_REALLOC(GC_STRNDUP("chaff", 4), 900), "chaf");
    collect();
    churn(1 << 20);
    ck_assert_str_eq(captured_stderr(), "");
}
END_TEST

START_TEST(an_overrun_is_reported_with_its_place) {
    capture_stderr();
    slots[0] = GC_debug_malloc(16, "field.c", 77);
    memset(((void *volatile *)slots)[0], 1, 24);
    if (_i)
        GC_FREE(slots[0]);
    else
        collect();
    ck_assert_ptr_nonnull(strstr(captured_stderr(), "field.c:77"));
}
END_TEST

static void count_if_intact(void *object, void *count) {
    *(int *)count += strcmp(object, "stubble") == 0;
}

START_TEST(a_debug_finalizer_receives_the_debug_pointer) {
    static int count;
    GC_finalization_proc old = NULL;
    void *old_data = NULL;
    for (int i = 0; i < CROWD; i++) {
        char *text = GC_STRDUP("stubble");
        GC_REGISTER_FINALIZER(text, count_if_intact, &complaints, NULL, NULL);
        GC_REGISTER_FINALIZER_IGNORE_SELF(text, count_if_intact, &count, &old, &old_data);
    }
    ck_assert(old == count_if_intact && old_data == &complaints);
    collect();
    ck_assert(count >= MOST && complaints == 0);
}
END_TEST

static void complain(void *pointer) {
    complaints += pointer != NULL;
}

static void complain_of_two(void *pointer, void *other) {
    complaints += pointer != other;
}

START_TEST(pointer_checks_call_their_procedures) {
    GC_set_all_interior_pointers(0);
    GC_same_obj_print_proc = complain_of_two;
    GC_is_valid_displacement_print_proc = GC_is_visible_print_proc = complain;
    char *object = GC_malloc(64);
    char *cursor = object;
    GC_register_displacement(1);
    GC_register_displacement(8);
    ck_assert_ptr_eq(GC_POST_INCR(cursor), object);
    ck_assert_ptr_eq(GC_PRE_INCR(cursor, 7), object + 8);
    ck_assert_ptr_eq(GC_is_visible(slots), slots);
    ck_assert_ptr_eq(GC_is_visible(cursor), cursor);
    ck_assert_ptr_eq(GC_is_valid_displacement(object), object);
    ck_assert_int_eq(complaints, 0);
    GC_same_obj(object, GC_malloc(64));
    ck_assert_int_eq(complaints, 1);
    GC_is_valid_displacement(object + 24);
    ck_assert_int_eq(complaints, 2);
}
END_TEST

static void describe(void *object, char *text) {
    (void)object;
    memcpy(text, "a sheaf", sizeof "a sheaf");
}

// In a frame of its own, where a compiler may leave a copy of every pointer.
__attribute__((noinline)) static void lose_some(void) {
    for (int i = 0; i < 20; i++)
        GC_reachable_here(GC_MALLOC(24));
}

START_TEST(a_report_uses_the_programs_name_for_a_type) {
    GC_set_find_leak(1);
    GC_INIT();
    GC_register_describe_type_fn(1, describe);
    capture_stderr();
    lose_some();
    collect();
    const char *report = captured_stderr();
    capture_stderr();
    ck_assert_ptr_nonnull(strstr(report, "a sheaf"));
}
END_TEST

START_TEST(a_dump_shows_added_roots) {
    char address[32];
    void **range = unscanned(8);
    GC_add_roots(range, range + 8);
    snprintf(address, sizeof address, "%p", (void *)range);
    capture_stderr();
    dup2(STDERR_FILENO, STDOUT_FILENO);
    GC_dump();
    ck_assert_ptr_nonnull(strstr(captured_stderr(), address));
}
END_TEST

static NOINLINE void lose_keep_and_free(void) {
    for (int i = 0; i < 20; i++) {
        GC_reachable_here(GC_debug_malloc(24, "lost.c", 1));
        slots[i] = GC_debug_malloc(24, "kept.c", 2);
        GC_debug_free(GC_debug_malloc(24, "freed.c", 3));
    }
}

START_TEST(leak_mode_names_what_was_lost) {
    GC_set_find_leak(1);
    GC_INIT();
    capture_stderr();
    lose_keep_and_free();
    collect();
    const char *report = captured_stderr();
    capture_stderr();
    ck_assert_ptr_nonnull(strstr(report, "lost.c:1"));
    ck_assert(!strstr(report, "kept.c") && !strstr(report, "freed.c"));
}
END_TEST

TCase *debug_tests(void) {
    TCase *tests = tcase_create("debug");
    tcase_add_loop_test(tests, a_debug_pointer_holds_its_object, 0, 2);
    tcase_add_test(tests, honest_use_draws_no_report);
    tcase_add_loop_test(tests, an_overrun_is_reported_with_its_place, 0, 2);
    tcase_add_test(tests, a_debug_finalizer_receives_the_debug_pointer);
    tcase_add_test(tests, pointer_checks_call_their_procedures);
    tcase_add_test(tests, a_report_uses_the_programs_name_for_a_type);
    tcase_add_test(tests, a_dump_shows_added_roots);
    tcase_add_test(tests, leak_mode_names_what_was_lost);
    return tests;
}
