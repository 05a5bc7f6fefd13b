#include "base/bits.h"
#include "platform/limits/cgroup.h"
#include "support/suite.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *const folders[] = {"v1", "v1/job", "v2", "v2/a", "v2/a/b", "v2/a/b/c", "v2/soft", "v2/x:memory:"};
static const char *const files[][2] = {
    {"v1/memory.limit_in_bytes", "9223372036854771712\n"},
    {"v1/job/memory.limit_in_bytes", "1000\n"},
    {"v2/memory.max", "9000\n"},
    {"v2/a/memory.max", "2000\n"},
    {"v2/a/b/memory.max", "max\n"},
    {"v2/a/b/c/memory.max", "3000\n"},
    {"v2/soft/memory.max", "5000\n"},
    {"v2/soft/memory.high", "4000\n"},
    {"v2/x:memory:/memory.max", "6000\n"},
};
static char top[] = "/tmp/gleaner-cgroup-XXXXXX";

static void make_tree(void) {
    ck_assert(mkdtemp(top) && chdir(top) == 0);
    for (size_t i = 0; i < COUNT_OF(folders); i++)
        ck_assert_int_eq(mkdir(folders[i], 0700), 0);
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        FILE *file = fopen(files[i][0], "w");
        ck_assert(file && fputs(files[i][1], file) >= 0 && fclose(file) == 0);
    }
}

static void remove_tree(void) {
    for (size_t i = 0; i < COUNT_OF(files); i++)
        unlink(files[i][0]);
    for (size_t i = COUNT_OF(folders); i-- > 0;)
        rmdir(folders[i]);
    rmdir(top);
}

static const struct {
    const char *list;
    size_t limit;
} cases[] = {
    {"0::/\n", 9000},
    {"0::/a/b/c\n", 2000},
    {"0::/a/b", 2000},
    {"0::/soft\n", 4000},
    {"0::/only/the/top/is/mounted\n", 9000},
    {"0::/x:memory:\n", 6000},
    {"1:name=systemd:/job\n0::/a\n", 2000},
    {"5:cpu:/\n4:memory:/job\n0::/a\n", 1000},
    {"4:cpu,memory,pids:/job\n", 1000},
    {"4:memory:/\n", 9223372036854771712},
    {"4:name=memory:/job\n", SIZE_MAX},
    {"", SIZE_MAX},
    {"\n\n0:\n:\nmemory", SIZE_MAX},
};

START_TEST(the_tightest_limit_of_the_group_and_its_ancestors_counts) {
    ck_assert_uint_eq(cgroup_limit(cases[_i].list, "v1", "v2"), cases[_i].limit);
}
END_TEST

START_TEST(a_group_too_long_for_a_path_gets_the_limit_at_the_top) {
    char list[2000] = "0::/";
    memset(list + 4, 'a', sizeof list - 5);
    ck_assert_uint_eq(cgroup_limit(list, "v1", "v2"), 9000);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("cgroup");
    TCase *tests = tcase_create("limits");
    tcase_add_checked_fixture(tests, make_tree, remove_tree);
    tcase_add_loop_test(tests, the_tightest_limit_of_the_group_and_its_ancestors_counts, 0, COUNT_OF(cases));
    tcase_add_test(tests, a_group_too_long_for_a_path_gets_the_limit_at_the_top);
    suite_add_tcase(suite, tests);
    return suite;
}
