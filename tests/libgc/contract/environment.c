// The GC_* variables that are not simply settings, and where text goes.
#include "libgc/contract/cases.h"
#include "libgc/contract/internals.h"

#include <gc/gc_gcj.h>
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

static void *slots[CROWD];

static void exit_if_about_leaks(const char *message) {
    _exit(strstr(message, "eaked or smashed") ? 42 : 1);
}

START_TEST(a_leak_or_an_overrun_aborts_on_request) {
    setenv("GC_FIND_LEAK", "1", 1);
    setenv("GC_ABORT_ON_LEAK", "1", 1);
    capture_stderr();
    GC_INIT();
    slots[0] = GC_debug_malloc(40, GC_EXTRAS);
    collect();
    GC_set_abort_func(exit_if_about_leaks);
    ck_assert(GC_get_abort_func() == exit_if_about_leaks && GC_on_abort == exit_if_about_leaks);
    if (_i)
        ((char *volatile *)slots)[0][40] = 'x';
    for (int i = 0; i < CROWD && !_i; i++)
        GC_noop1(GC_HIDE_POINTER(GC_debug_malloc(40, GC_EXTRAS)));
    collect();
}
END_TEST

START_TEST(a_fatal_error_can_wait_for_a_debugger) {
    setenv("GC_LOOP_ON_ABORT", "1", 1);
    int said[2];
    ck_assert_int_eq(pipe(said), 0);
    pid_t child = fork();
    if (child == 0) {
        dup2(said[1], STDERR_FILENO);
        GC_INIT();
        GC_register_displacement(4096);
        _exit(0);
    }
    close(said[1]);
    char letter;
    ck_assert_int_eq(read(said[0], &letter, 1), 1);
    usleep(50000);
    int status;
    ck_assert(kill(child, SIGKILL) == 0 && waitpid(child, &status, 0) == child);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
}
END_TEST

START_TEST(running_out_of_memory_can_end_the_program) {
    capture_stderr();
    GC_abort_on_oom();
}
END_TEST

START_TEST(the_log_file_takes_other_text_unless_told_not_to) {
    char path[] = "/tmp/libgc-log-XXXXXX", logged[64] = "";
    int fd = mkstemp(path);
    setenv("GC_LOG_FILE", path, 1);
    if (_i)
        setenv("GC_ONLY_LOG_TO_FILE", "1", 1);
    capture_stderr();
    dup2(STDERR_FILENO, STDOUT_FILENO);
    GC_INIT();
    unlink(path);
    GC_printf("out %d,", 1);
    GC_err_printf("error %#o,", 8);
    GC_log_printf("log %.1e", 0.5);
    ck_assert_int_gt(read(fd, logged, sizeof logged - 1), 0);
    ck_assert_str_eq(logged, _i ? "log 5.0e-01" : "out 1,error 010,log 5.0e-01");
    ck_assert_str_eq(captured_stderr(), _i ? "out 1,error 010," : "");
}
END_TEST

START_TEST(the_log_can_be_given_a_descriptor) {
    int ends[2];
    char logged[8] = "";
    ck_assert_int_eq(pipe(ends), 0);
    GC_set_log_fd(ends[1]);
    GC_log_printf("straw");
    ck_assert(read(ends[0], logged, sizeof logged - 1) == 5 && strcmp(logged, "straw") == 0);
}
END_TEST

START_TEST(each_collection_can_print_a_dump_or_the_mappings) {
    setenv(_i ? "GC_PRINT_ADDRESS_MAP" : "GC_DUMP_REGULARLY", "1", 1);
    capture_stderr();
    dup2(STDERR_FILENO, STDOUT_FILENO);
    GC_INIT();
    GC_gcollect();
    ck_assert_ptr_nonnull(strstr(captured_stderr(), _i ? "[stack]" : "***GC Dump"));
}
END_TEST

static void ignore(void *object, void *data) {
    (void)object, (void)data;
}

START_TEST(dumps_name_their_subjects) {
    char address[32];
    slots[0] = GC_malloc(1 << 20);
    GC_register_finalizer(slots[0], ignore, NULL, NULL, NULL);
    snprintf(address, sizeof address, "%p", slots[0]);
    capture_stderr();
    dup2(STDERR_FILENO, STDOUT_FILENO);
    if (_i == 0)
        GC_dump_named("chaff");
    if (_i == 1)
        GC_dump_finalization();
    if (_i == 2)
        GC_dump_regions();
    ck_assert_ptr_nonnull(strstr(captured_stderr(), _i ? address : "chaff"));
}
END_TEST

START_TEST(an_unused_size_has_no_free_list) {
    enum { GRANULES = 23 };
    GC_INIT();
    ck_assert(!GC_objfreelist_ptr[GRANULES] && !GC_aobjfreelist_ptr[GRANULES]);
    ck_assert(!GC_uobjfreelist_ptr[GRANULES] && !GC_auobjfreelist_ptr[GRANULES]);
    capture_stderr();
    dup2(STDERR_FILENO, STDOUT_FILENO);
    GC_print_free_list(GC_I_NORMAL, GRANULES);
    ck_assert_str_eq(captured_stderr(), "");
}
END_TEST

START_TEST(class_tables_can_be_ignored) {
    static GC_word no_pointers[2];
    if (_i)
        setenv("GC_IGNORE_GCJ_INFO", "1", 1);
    GC_init_gcj_malloc(0, NULL);
    for (int i = 0; i < CROWD; i++)
        slots[i] = GC_gcj_malloc(40, no_pointers);
    struct crowd *crowd = crowd_in_word(slots, 2);
    if (_i)
        assert_kept(crowd);
    else
        assert_gone(crowd);
}
END_TEST

START_TEST(unmapping_can_be_forbidden_or_forced) {
    setenv("GC_FORCE_UNMAP_ON_GCOLLECT", _i ? "1" : "0", 1);
    setenv("GC_UNMAP_THRESHOLD", _i ? "100" : "0", 1);
    setenv("GC_USE_ENTIRE_HEAP", "1", 1);
    GC_INIT();
    ck_assert(GC_get_force_unmap_on_gcollect() == _i && GC_use_entire_heap);
    for (int i = 0; i < CROWD; i++)
        slots[i] = GC_malloc_atomic(100000);
    memset(slots, 0, sizeof slots);
    for (int i = 0; i < 10; i++)
        collect();
    ck_assert_int_eq(GC_get_unmapped_bytes() > 10 << 20, _i);
}
END_TEST

TCase *environment_tests(void) {
    TCase *tests = tcase_create("environment");
    tcase_set_tags(tests, "counts-collections");
    tcase_add_loop_exit_test(tests, a_leak_or_an_overrun_aborts_on_request, 42, 0, 2);
    tcase_add_test(tests, a_fatal_error_can_wait_for_a_debugger);
    tcase_add_exit_test(tests, running_out_of_memory_can_end_the_program, EXIT_FAILURE);
    tcase_add_loop_test(tests, the_log_file_takes_other_text_unless_told_not_to, 0, 2);
    tcase_add_test(tests, the_log_can_be_given_a_descriptor);
    tcase_add_loop_test(tests, each_collection_can_print_a_dump_or_the_mappings, 0, 2);
    tcase_add_loop_test(tests, dumps_name_their_subjects, 0, 3);
    tcase_add_test(tests, an_unused_size_has_no_free_list);
    tcase_add_loop_test(tests, class_tables_can_be_ignored, 0, 2);
    tcase_add_loop_test(tests, unmapping_can_be_forbidden_or_forced, 0, 2);
    return tests;
}
