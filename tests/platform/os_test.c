#include "platform/os.h"

#include "platform/clock.h"
#include "platform/proc/lines.h"
#include "support/suite.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

static bool is_pending(int number) {
    sigset_t pending;
    return sigpending(&pending) == 0 && sigismember(&pending, number);
}

START_TEST(a_write_to_a_closed_pipe_raises_nothing_and_takes_nothing) {
    int ends[2];
    ck_assert(pipe(ends) == 0 && close(ends[0]) == 0 && signal(SIGPIPE, SIG_DFL) != SIG_ERR);
    ck_assert(!os_write(ends[1], "x", 1));
    sigset_t set;
    ck_assert(sigprocmask(SIG_BLOCK, NULL, &set) == 0 && !sigismember(&set, SIGPIPE));
    sigaddset(&set, SIGPIPE);
    sigprocmask(SIG_BLOCK, &set, NULL);
    ck_assert(!os_write(ends[1], "x", 1) && !is_pending(SIGPIPE));
    ck_assert(raise(SIGPIPE) == 0 && !os_write(ends[1], "x", 1) && is_pending(SIGPIPE));
}
END_TEST

START_TEST(a_write_past_the_limit_on_file_size_just_fails) {
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    int file = memfd_create("limited", 0);
    // Check writes to a file of its own at each assertion.
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){2, before.rlim_max});
    bool within = os_write(file, "x", 1), beyond = os_write(file, "xx", 2);
    setrlimit(RLIMIT_FSIZE, &before);
    ck_assert(within && !beyond);
}
END_TEST

static int64_t libcs_time(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * (int64_t)NS_PER_S + now.tv_nsec;
}

START_TEST(the_clock_is_libcs) {
    clockid_t clock = _i ? CLOCK_THREAD_CPUTIME_ID : CLOCK_MONOTONIC;
    int64_t before = libcs_time(clock), now = clock_read(clock);
    ck_assert(before <= now && now <= libcs_time(clock));
}
END_TEST

enum { LINES = 200, ROOM = 16 };

struct expected {
    size_t lengths[LINES];
    int next;
};

static bool compare_line(const char *line, size_t length, void *context) {
    struct expected *expected = context;
    ck_assert_int_lt(expected->next, LINES);
    size_t whole = expected->lengths[expected->next];
    ck_assert_uint_eq(length, whole < ROOM ? whole : ROOM - 1);
    ck_assert_uint_eq(strspn(line, (char[]){(char)('a' + expected->next++ % 26), '\0'}), length);
    ck_assert_int_eq(line[length], '\0');
    return true;
}

// The last round has no descriptor to spare.
START_TEST(each_line_is_seen_once_and_cut_to_fit) {
    struct expected expected = {0};
    unsigned seed = (unsigned)_i;
    int file = memfd_create("lines", 0);
    for (int i = 0; i < LINES; i++) {
        char line[3 * ROOM];
        size_t length = expected.lengths[i] = (size_t)rand_r(&seed) % sizeof line;
        memset(line, 'a' + i % 26, length);
        line[length] = '\n';
        ck_assert(os_write(file, line, length + 1));
    }
    char path[64], room[ROOM];
    ck_assert_int_gt(snprintf(path, sizeof path, "/proc/self/fd/%d", file), 0);
    if (_i == 2) {
        ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64}), 0);
        while (dup(file) >= 0)
            continue;
    }
    ck_assert(lines_read(path, room, sizeof room, compare_line, &expected));
    ck_assert_int_eq(expected.next, LINES);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("os");
    TCase *tests = tcase_create("services");
    tcase_add_test(tests, a_write_to_a_closed_pipe_raises_nothing_and_takes_nothing);
    tcase_add_test(tests, a_write_past_the_limit_on_file_size_just_fails);
    tcase_add_loop_test(tests, the_clock_is_libcs, 0, 2);
    tcase_add_loop_test(tests, each_line_is_seen_once_and_cut_to_fit, 0, 3);
    suite_add_tcase(suite, tests);
    return suite;
}
