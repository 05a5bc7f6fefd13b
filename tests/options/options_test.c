#include "base/bits.h"
#include "options/value.h"
#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static struct options options;
static char printed[2048];

// Reads an environment that holds one variable, over a struct full of rubbish.
static void read_with(const char *variable, const char *value) {
    clearenv();
    setenv(variable, value, 1);
    memset(&options, 0, sizeof options);

    FILE *capture = tmpfile();
    int saved = dup(STDERR_FILENO);
    dup2(fileno(capture), STDERR_FILENO);
    options_from_environment(&options);
    dup2(saved, STDERR_FILENO);
    close(saved);
    rewind(capture);
    printed[fread(printed, 1, sizeof printed - 1, capture)] = '\0';
    fclose(capture);
}

START_TEST(an_empty_variable_gives_the_defaults) {
    read_with("GLEANER_MODE", "");
    ck_assert_int_eq(options.mode, MODE_COLLECT);
    ck_assert(options.huge_pages && !options.incremental && !options.verify && !options.stats_summary);
    ck_assert(options.pause_ms == 1 && options.max_heap == 0 && options.stress == 0);
    ck_assert_str_eq(options.stats_file, "");
    ck_assert_str_eq(printed, "");
}
END_TEST

START_TEST(each_mode_is_read_by_its_name) {
    static const char *const names[] = {"collect", "ignore-free", "quarantine", "leaks", "audit"};
    static const enum mode modes[] = {MODE_COLLECT, MODE_IGNORE_FREE, MODE_QUARANTINE, MODE_LEAKS, MODE_AUDIT};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        read_with("GLEANER_MODE", names[i]);
        ck_assert_int_eq(options.mode, modes[i]);
        ck_assert_str_eq(options_mode_name(options.mode), names[i]);
    }
}
END_TEST

START_TEST(a_bad_mode_reclaims_nothing_and_costs_one_line) {
    read_with("GLEANER_MODE", "leak\r\n");
    ck_assert_int_eq(options.mode, MODE_QUARANTINE);
    ck_assert_str_eq(printed, "gleaner: GLEANER_MODE: 'leak\\x0d\\x0a' is not one of collect, ignore-free, quarantine, "
                              "leaks, audit; using quarantine\n");
}
END_TEST

static const struct {
    const char *text;
    size_t bytes;
} sizes[] = {{"0", 0},          {"4097", 4097},     {"64k", 64 << 10},    {"512M", 512 << 20}, {"1.5G", 3UL << 29},
             {"8G", 8UL << 30}, {"2TB", 2UL << 40}, {"100MiB", 100 << 20}};

START_TEST(sizes_take_binary_units) {
    read_with("GLEANER_MAX_HEAP", sizes[_i].text);
    ck_assert_uint_eq(options.max_heap, sizes[_i].bytes);
    ck_assert_str_eq(printed, "");
}
END_TEST

static const char *const bad_sizes[] = {
    "-1", "M", "1X", "1MM", "1 G", "1.2.3", ".", "0x10", "1e9", "0.1", "18446744073709551617", "17179869184G"};

START_TEST(a_bad_size_is_named_and_sets_no_limit) {
    read_with("GLEANER_MAX_HEAP", bad_sizes[_i]);
    ck_assert_uint_eq(options.max_heap, 0);
    ck_assert_ptr_nonnull(strstr(printed, "GLEANER_MAX_HEAP"));
    ck_assert_ptr_nonnull(strstr(printed, bad_sizes[_i]));
}
END_TEST

START_TEST(a_pause_is_fractional_and_above_zero) {
    read_with("GLEANER_PAUSE_MS", "0.25");
    ck_assert(options.pause_ms == 0.25);
    read_with("GLEANER_PAUSE_MS", "0");
    ck_assert(options.pause_ms == 1);
    ck_assert_ptr_nonnull(strstr(printed, "; using 1\n"));
}
END_TEST

START_TEST(switches_go_both_ways) {
    read_with("GLEANER_INCREMENTAL", "1");
    ck_assert(options.incremental);
    read_with("GLEANER_INCREMENTAL", "0");
    ck_assert(!options.incremental);
    read_with("GLEANER_HUGE_PAGES", "Off");
    ck_assert(!options.huge_pages);
    read_with("GLEANER_INCREMENTAL", "maybe");
    ck_assert_str_eq(printed, "gleaner: GLEANER_INCREMENTAL: 'maybe' is not 1 or 0; ignoring it\n");
}
END_TEST

START_TEST(a_relative_path_is_tied_to_the_directory_whatever_its_name) {
    char directory[] = "/tmp/gleaner-%p-XXXXXX", path[PATH_MAX], expected[PATH_MAX];
    ck_assert(mkdtemp(directory) && chdir(directory) == 0);
    read_with("GLEANER_STATS", "%p-%%p-%x-%");
    rmdir(directory);
    ck_assert(options_expand_path(options.stats_file, 1234, path));
    snprintf(expected, sizeof expected, "%s/1234-%%p-%%x-%%", directory);
    ck_assert_str_eq(path, expected);
}
END_TEST

START_TEST(a_path_that_does_not_fit_is_refused_and_never_cut) {
    char text[PATH_MAX + 1] = "", path[PATH_MAX];
    memset(text, '/', PATH_MAX);
    read_with("GLEANER_STATS", text);
    ck_assert_str_eq(options.stats_file, "");
    ck_assert_ptr_nonnull(strstr(printed, "...' is not a file name"));

    memcpy(text + PATH_MAX - 3, "%p", 3);
    ck_assert(options_expand_path(text, 99, path));
    ck_assert(!options_expand_path(text, 100, path));
}
END_TEST

START_TEST(every_row_accepts_its_own_defaults) {
    for (const struct option_row *row = option_table; row->flag; row++) {
        ck_assert_msg(!row->initial || option_set(&options, row, row->initial), "--%s", row->flag);
        ck_assert_msg(!row->after_refusal || option_set(&options, row, row->after_refusal), "--%s", row->flag);
        ck_assert_msg(row->verbs && row->help && !row->value_name == (row->type == OPTION_SWITCH), "--%s", row->flag);
    }
}
END_TEST

// As a first malloc from .preinit_array would, before libc has set `environ`.
static void read_before_constructors(void) {
    options_from_environment(&options);
    if (options.stress == 12345)
        _exit(environ ? 41 : 42);
}
__attribute__((section(".preinit_array"), used)) static void (*early)(void) = read_before_constructors;

START_TEST(the_environment_is_read_before_constructors) {
    pid_t child = fork();
    if (child == 0) {
        // Should the variable be missed, the copy runs no test.
        execle("/proc/self/exe", "a", "b", NULL, (char *[]){"GLEANER_STRESS=12345", "CK_RUN_SUITE=none", NULL});
        _exit(1);
    }
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, W_EXITCODE(42, 0));
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("options");
    TCase *tests = tcase_create("environment");
    tcase_add_test(tests, an_empty_variable_gives_the_defaults);
    tcase_add_test(tests, each_mode_is_read_by_its_name);
    tcase_add_test(tests, a_bad_mode_reclaims_nothing_and_costs_one_line);
    tcase_add_loop_test(tests, sizes_take_binary_units, 0, COUNT_OF(sizes));
    tcase_add_loop_test(tests, a_bad_size_is_named_and_sets_no_limit, 0, COUNT_OF(bad_sizes));
    tcase_add_test(tests, a_pause_is_fractional_and_above_zero);
    tcase_add_test(tests, switches_go_both_ways);
    tcase_add_test(tests, a_relative_path_is_tied_to_the_directory_whatever_its_name);
    tcase_add_test(tests, a_path_that_does_not_fit_is_refused_and_never_cut);
    tcase_add_test(tests, every_row_accepts_its_own_defaults);
    tcase_add_test(tests, the_environment_is_read_before_constructors);
    suite_add_tcase(suite, tests);
    return suite;
}
