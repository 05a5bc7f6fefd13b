// Sandboxed programs install a seccomp filter that kills on whatever glibc's malloc has no need of.
// They are never killed, and where the filter leaves enough for a collection, lost blocks are still reclaimed.
// Gleaner may warn of the collections that it skips.
#include "seccomp.h"

static const long for_malloc[] = {SYS_brk,      SYS_mmap,       SYS_munmap,          SYS_mremap,
                                  SYS_mprotect, SYS_madvise,    SYS_futex,           SYS_getrandom,
                                  SYS_write,    SYS_exit_group, SYS_clock_nanosleep, SYS_nanosleep};
static const long dispensable[] = {SYS_clone, SYS_wait4,          SYS_process_vm_readv,
                                   SYS_ioctl, SYS_io_uring_enter, SYS_sysinfo};

static void *idle(void *unused) {
    advance();
    await(2);
    return unused;
}

static void allocate_a_while(void) {
    void *kept = make(MEDIUM, 1);
    lose(SMALL, 32 * MB / SMALL); // dense enough for huge pages
    for (int i = 0; i < 4; i++)
        churn_round();
    verify(kept, MEDIUM, 1, "local");
    _exit(failures != 0);
}

static void allow_only_malloc(void) {
    struct sock_fprog *filter = filter_of(for_malloc, COUNT(for_malloc), SECCOMP_RET_ALLOW, SECCOMP_RET_KILL_PROCESS);
    REQUIRE(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, filter) == 0);
    // Only the kernel can read this clock, so Gleaner must not try to note when the sleep began.
    REQUIRE(clock_nanosleep(CLOCK_THREAD_CPUTIME_ID, 0, &(struct timespec){0, 1}, NULL) == EINVAL);
    allocate_a_while();
}

static void forbid_returning_from_handlers(void) {
    start(idle, NULL);
    await(1);
    struct sock_fprog *filter = filter_of((long[]){SYS_rt_sigreturn}, 1, SECCOMP_RET_KILL_PROCESS, SECCOMP_RET_ALLOW);
    REQUIRE(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, filter) == 0);
    allocate_a_while();
}

// On x86-64 this mode also turns off the cycle counter. It cannot be entered from under a filter.
static void be_strict(void) {
    free(malloc(SMALL));
    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) != 0)
        allow_only_malloc();
    for (size_t size = SMALL; size <= LARGE; size *= 2)
        free(malloc(size));
    SYS_CALL(SYS_exit, 0);
}

int main(void) {
    void (*const sandboxes[])(void) = {allow_only_malloc, forbid_returning_from_handlers, be_strict};
    struct sock_fprog *filter = filter_of(dispensable, COUNT(dispensable), SECCOMP_RET_TRAP, SECCOMP_RET_ALLOW);
    for (int i = 0, status; i < COUNT(sandboxes); i++) {
        int child = fork();
        if (child == 0)
            sandboxes[i]();
        if (waitpid(child, &status, 0) != child || status != 0)
            fail("sandbox %d: status %d", i, status);
    }
    pthread_t thread = start(idle, NULL);
    await(1);
    REQUIRE(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, filter) == 0);
    void *kept = make(MEDIUM, 1);
    churn();
    verify(kept, MEDIUM, 1, "local");
    advance();
    join(thread);
    return finish();
}
