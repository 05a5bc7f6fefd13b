// Each case runs in a made-up root folder, with the files that the kernel would have.
#include "base/bits.h"
#include "platform/limits/limits.h"
#include "platform/os.h"
#include "support/suite.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define GROUPS "/sys/fs/cgroup"

static const char *const files[][2] = {
    {GROUPS "/memory/memory.limit_in_bytes", "9223372036854771712\n"},
    {GROUPS "/memory/job/memory.limit_in_bytes", "1000\n"},
    {GROUPS "/memory/job/memory.usage_in_bytes", "900\n"},
    {GROUPS "/memory/job/memory.stat", "inactive_file 1\ntotal_inactive_file 300\ntotal_active_file 100\n"},
    {GROUPS "/memory/job/memory.kmem.usage_in_bytes", "30\n"},
    {GROUPS "/pids/job/pids.max", "7\n"},
    {GROUPS "/pids/job/pids.current", "9\n"},
    {GROUPS "/cpu/cpu.cfs_quota_us", "-1\n"},
    {GROUPS "/cpu/job/cpu.cfs_quota_us", "50000\n"},
    {GROUPS "/cpu/job/cpu.cfs_period_us", "100000\n"},
    {GROUPS "/memory.max", "9000\n"},
    {GROUPS "/memory.current", "5000\n"},
    {GROUPS "/a/memory.max", "2000\n"},
    {GROUPS "/a/memory.current", "1900\n"},
    {GROUPS "/a/memory.stat", "shmem 50\nfile_mapped 150\ninactive_file 300\nactive_file 200\nslab_reclaimable 20\n"},
    {GROUPS "/a/pids.max", "30\n"},
    {GROUPS "/a/pids.current", "28\n"},
    {GROUPS "/a/cpu.max", "150000 100000\n"},
    {GROUPS "/a/b/memory.max", "max\n"},
    {GROUPS "/a/b/memory.current", "700\n"},
    {GROUPS "/a/b/pids.max", "max\n"},
    {GROUPS "/a/b/c/memory.max", "1500\n"},
    {GROUPS "/a/b/c/memory.current", "100\n"},
    {GROUPS "/soft/memory.max", "5000\n"},
    {GROUPS "/soft/memory.high", "4000\n"},
    {GROUPS "/soft/memory.current", "4100\n"},
    {GROUPS "/soft/cpu.max", "max 100000\n"},
    {GROUPS "/x:memory:/memory.max", "3000\n"},
    {"/empty/file", ""},
};
static char top[] = "/tmp/gleaner-limits-XXXXXX";

static void put(const char *path, const char *text) {
    char folder[100];
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        snprintf(folder, sizeof folder, "%.*s", (int)(slash - path), path);
        mkdir(folder, 0700);
    }
    FILE *file = fopen(path, "w");
    ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void enter_root(void) {
    ck_assert(chroot(top) == 0 && chdir("/") == 0);
    put("/proc/meminfo", "");
    for (size_t i = 0; i < COUNT_OF(files); i++)
        put(files[i][0], files[i][1]);
}

static int remove_one(const char *path, const struct stat *status, int type, struct FTW *place) {
    (void)status, (void)type, (void)place;
    return remove(path);
}

static void remove_root(void) {
    nftw(top, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

static const struct {
    const char *groups;
    size_t limit, room;
} cases[] = {
    {"0::/\n", 9000, 4000},
    {"0::/a/b/c\n", 1500, 620}, // the room is an ancestor's, with its caches
    {"0::/a/b", 2000, 620},
    {"0::/soft\n", 4000, 0},
    {"0::/only/the/top/is/mounted\n", 9000, 4000},
    {"0::/x:memory:\n", 3000, 3000},
    {"1:name=systemd:/job\n0::/a\n", 2000, 620},
    {"5:cpu:/\n4:memory:/job\n0::/a\n", 1000, 530},
    {"4:cpu,memory,pids:/job\n", 1000, 530},
    {"4:memory:/\n", SIZE_MAX, SIZE_MAX},
    {"4:name=memory:/job\n", SIZE_MAX, SIZE_MAX},
    {"", SIZE_MAX, SIZE_MAX},
    {"\n\n0:\n:\nmemory", SIZE_MAX, SIZE_MAX},
};

START_TEST(the_tightest_of_the_group_and_its_ancestors_counts) {
    put("/proc/thread-self/cgroup", cases[_i].groups);
    ck_assert_uint_eq(limits_memory().limit, cases[_i].limit);
    ck_assert_uint_eq(limits_memory().room, cases[_i].room);
}
END_TEST

START_TEST(a_group_too_long_for_a_path_gets_the_limit_at_the_top) {
    char groups[2000] = "0::/";
    memset(groups + 4, 'a', sizeof groups - 5);
    put("/proc/thread-self/cgroup", groups);
    ck_assert_uint_eq(limits_memory().limit, 9000);
}
END_TEST

START_TEST(the_machine_is_a_limit_too_and_so_is_strict_overcommit) {
    put("/proc/thread-self/cgroup", "");
    put("/proc/meminfo", "MemTotal:   80 kB\nMemAvailable:  30 kB\nCommitLimit:  40 kB\nCommitted_AS:  35 kB\n");
    put("/proc/sys/vm/overcommit_memory", "0\n");
    ck_assert(limits_memory().limit == 80 * KB && limits_memory().room == 30 * KB);
    put("/proc/sys/vm/overcommit_memory", "2\n");
    ck_assert(limits_memory().room == 5 * KB && limits_count_mappings());
}
END_TEST

START_TEST(tasks_and_processors_are_counted_in_both_versions) {
    put("/proc/thread-self/cgroup", "0::/a/b\n");
    ck_assert(limits_tasks() == 2 && limits_processors() == 1);
    put("/proc/thread-self/cgroup", "3:pids:/job\n2:cpu,cpuacct:/job\n");
    ck_assert(limits_tasks() == 0 && limits_processors() == 1);
    put("/proc/thread-self/cgroup", "0::/soft\n");
    ck_assert(limits_tasks() > 100 && limits_processors() == os_processors());
    ck_assert_int_eq(setrlimit(RLIMIT_NPROC, &(struct rlimit){1, 1}), 0);
    ck_assert(geteuid() != 0 || setuid(65534) == 0);
    ck_assert_uint_eq(limits_tasks(), 0);
}
END_TEST

START_TEST(kept_files_show_changes_after_a_chroot) {
    put("/proc/thread-self/cgroup", "0::/a/b\n");
    FILE *limit = fopen(GROUPS "/a/b/memory.max", "w");
    ck_assert(limit && fputs("max\n", limit) >= 0 && fflush(limit) == 0);
    limits_keep_files();
    ck_assert(chroot("/empty") == 0 && chdir("/") == 0);
    ck_assert(limits_memory().room == 620 && limits_tasks() == 2);
    ck_assert(fseek(limit, 0, SEEK_SET) == 0 && fputs("800\n", limit) >= 0 && fclose(limit) == 0);
    ck_assert(limits_memory().limit == 800 && limits_memory().room == 100);
}
END_TEST

Suite *test_suite(void) {
    if (geteuid() != 0 || !mkdtemp(top)) {
        puts("skip: only root can change its root folder");
        exit(77);
    }
    Suite *suite = suite_create("limits");
    TCase *tests = tcase_create("limits");
    tcase_add_unchecked_fixture(tests, NULL, remove_root);
    tcase_add_checked_fixture(tests, enter_root, NULL);
    tcase_add_loop_test(tests, the_tightest_of_the_group_and_its_ancestors_counts, 0, COUNT_OF(cases));
    tcase_add_test(tests, a_group_too_long_for_a_path_gets_the_limit_at_the_top);
    tcase_add_test(tests, the_machine_is_a_limit_too_and_so_is_strict_overcommit);
    tcase_add_test(tests, tasks_and_processors_are_counted_in_both_versions);
    tcase_add_test(tests, kept_files_show_changes_after_a_chroot);
    suite_add_tcase(suite, tests);
    return suite;
}
