#include "platform/seccomp/filter.h"

#include "base/bits.h"
#include "platform/sys.h"
#include "support/suite.h"

#include <errno.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define ANSWER(action) BPF_STMT(BPF_RET | BPF_K, action)
#define ON(number, action) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1), ANSWER(action)
#define PROGRAM(steps) (&(struct sock_fprog){COUNT_OF(steps), steps})

static void install(const struct sock_fprog *program) {
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, program) != 0)
        abort();
}

START_TEST(a_noted_filter_is_read) {
    struct sock_filter steps[] = {
        LOAD(nr),
        ON(SYS_clone, SECCOMP_RET_KILL_PROCESS),
        ON(SYS_mincore, SECCOMP_RET_TRAP),
        ON(SYS_fstat, SECCOMP_RET_ERRNO | EPERM),
        ON(SYS_fchmod, SECCOMP_RET_ERRNO),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_ioctl, 0, 3),
        LOAD(args[1]),
        ON(7, SECCOMP_RET_KILL_THREAD),
        ANSWER(SECCOMP_RET_ALLOW),
    };
    ck_assert(filter_allows(SYS_clone));
    filter_note(PROGRAM(steps));
    ck_assert(!filter_allows(SYS_clone) && !filter_allows(SYS_mincore) && !filter_allows(SYS_fchmod));
    ck_assert(filter_allows(SYS_fstat) && filter_allows(SYS_mmap));
    ck_assert(!filter_allows(SYS_ioctl));
    ck_assert(!filter_passes(SYS_ioctl, (long[6]){0, 7}) && filter_passes(SYS_ioctl, (long[6]){0, 8}));
    ck_assert_int_eq(SYS_CALL(SYS_ioctl, -1, 7), -EPERM);
    ck_assert_int_eq(SYS_CALL(SYS_ioctl, -1, 8), -EBADF);
}
END_TEST

START_TEST(a_filter_that_was_not_noted_leaves_only_the_basic_calls) {
    struct sock_filter steps[] = {ANSWER(SECCOMP_RET_ALLOW)};
    ck_assert(filter_allows(SYS_clone));
    install(PROGRAM(steps));
    ck_assert(!filter_allows(SYS_clone) && !filter_allows(SYS_wait4) && filter_allows(SYS_madvise) &&
              !filter_allows(SYS_mincore));
}
END_TEST

// The kernel is the model: random arithmetic on an argument decides whether getppid is fatal.
START_TEST(a_program_is_read_as_the_kernel_runs_it) {
    static const uint16_t operations[] = {BPF_ADD, BPF_SUB, BPF_MUL, BPF_DIV, BPF_AND,
                                          BPF_OR,  BPF_XOR, BPF_LSH, BPF_RSH};
    static const uint16_t tests[] = {BPF_JEQ, BPF_JGT, BPF_JGE, BPF_JSET};
    uint64_t dice = (uint64_t)_i + 1;
    uint32_t rolls[8];
    for (size_t i = 0; i < COUNT_OF(rolls); i++)
        rolls[i] = (uint32_t)((dice = dice * 6364136223846793005 + 1442695040888963407) >> 40);
    struct sock_filter steps[] = {
        LOAD(nr),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_getppid, 0, 10),
        LOAD(args[2]),
        BPF_STMT(BPF_ALU | operations[rolls[0] % COUNT_OF(operations)] | BPF_K, 1 + rolls[1] % 7),
        BPF_STMT(BPF_ST, 3),
        BPF_STMT(BPF_LD | BPF_IMM, rolls[2] % 4),
        BPF_STMT(BPF_MISC | BPF_TAX, 0),
        BPF_STMT(BPF_LD | BPF_MEM, 3),
        BPF_STMT(BPF_ALU | operations[rolls[3] % COUNT_OF(operations)] | BPF_X, 0),
        BPF_JUMP(BPF_JMP | tests[rolls[4] % COUNT_OF(tests)] | BPF_K, rolls[5] % 16, 0, 1),
        BPF_STMT(BPF_JMP | BPF_JA, 1),
        ANSWER(SECCOMP_RET_KILL_PROCESS),
        ANSWER(SECCOMP_RET_ALLOW),
    };
    long argument = rolls[6] % 16;
    int child = fork(), status;
    if (child == 0) {
        prctl(PR_SET_DUMPABLE, 0);
        install(PROGRAM(steps));
        _exit(syscall(SYS_getppid, 0L, 0L, argument) < 0);
    }
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert(status == 0 || WTERMSIG(status) == SIGSYS);
    filter_note(PROGRAM(steps));
    ck_assert_int_eq(filter_passes(SYS_getppid, (long[6]){0, 0, argument}), status == 0);
}
END_TEST

static const long fatal_calls[] = {SYS_wait4, SYS_prctl, SYS_msync, SYS_getpriority};

static void fail_on_signal(int number) {
    _exit(number);
}

// Runs in place of the tests when this program is started again under a filter.
__attribute__((constructor)) static void ask_under_inherited_filter(void) {
    const char *choice = getenv("FATAL_CALL");
    if (!choice)
        return;
    long fatal = fatal_calls[*choice - '0'];
    signal(SIGCHLD, fail_on_signal);
    signal(SIGSYS, fail_on_signal);
    bool right = !filter_allows(fatal) && filter_allows(SYS_clone) && filter_allows(SYS_madvise);
    if (fatal != SYS_wait4)
        right = right && filter_allows(SYS_getrusage) && filter_allows(SYS_statfs) && filter_allows(SYS_fsync) &&
                waitpid(-1, NULL, __WALL | WNOHANG) == -1;
    _exit(!right);
}

START_TEST(an_inherited_filter_is_tried_unnoticed) {
    struct sock_filter steps[] = {
        LOAD(nr),
        ON(fatal_calls[_i], _i % 2 ? SECCOMP_RET_TRAP : SECCOMP_RET_KILL_PROCESS),
        ON(SYS_statfs, SECCOMP_RET_ERRNO | EPERM),
        ANSWER(SECCOMP_RET_ALLOW),
    };
    int child = fork(), status;
    if (child == 0) {
        setenv("FATAL_CALL", (char[]){(char)('0' + _i), '\0'}, 1);
        install(PROGRAM(steps));
        execl("/proc/self/exe", "filter_test", NULL);
        abort();
    }
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("filter");
    TCase *tests = tcase_create("seccomp");
    tcase_add_test(tests, a_noted_filter_is_read);
    tcase_add_test(tests, a_filter_that_was_not_noted_leaves_only_the_basic_calls);
    tcase_add_loop_test(tests, a_program_is_read_as_the_kernel_runs_it, 0, 100);
    tcase_add_loop_test(tests, an_inherited_filter_is_tried_unnoticed, 0, COUNT_OF(fatal_calls));
    suite_add_tcase(suite, tests);
    return suite;
}
