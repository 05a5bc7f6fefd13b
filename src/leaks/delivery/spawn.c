#include "leaks/delivery/spawn.h"

#include "platform/arch/cpu.h"
#include "platform/compat.h"
#include "platform/process/descriptor.h"
#include "platform/sys.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>

static void close_from(long first) {
    if (SYS_CALL(SYS_close_range, first, ~0U, 0) != 0)
        for (long limit = descriptor_limit(); first < limit; first++)
            SYS_CALL(SYS_close, first);
}

void spawn_exit(int status) {
    for (;;)
        SYS_CALL(SYS_exit_group, status);
}

struct launch {
    const struct program *helper;
    int input;
};

// Both go through high numbers first, as either may now have the number that the other needs.
static int become_helper(void *argument) {
    const struct launch *launch = argument;
    const struct program *helper = launch->helper;
    long input = SYS_CALL(SYS_fcntl, launch->input, F_DUPFD, 3),
         errors = SYS_CALL(SYS_fcntl, helper->errors, F_DUPFD, 3);
    SYS_CALL(SYS_dup3, input, 0, 0);
    SYS_CALL(SYS_dup3, errors, 2, 0);
    close_from(3);
    SYS_CALL(SYS_chdir, helper->directory);
    SYS_CALL(SYS_execve, helper->arguments[0], helper->arguments, helper->environment);
    spawn_exit(127);
}

int spawn_program(const struct program *helper, int *socket) {
    int ends[2] = {-1, -1};
    if (SYS_CALL(SYS_socketpair, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return -1;
    _Alignas(16) char stack[2048];
    int process = clone(become_helper, stack + sizeof stack, CLONE_VM | CLONE_VFORK, &(struct launch){helper, ends[1]});
    SYS_CALL(SYS_close, ends[1]);
    if (process < 0)
        SYS_CALL(SYS_close, ends[0]);
    *socket = process < 0 ? -1 : ends[0];
    return process;
}

bool spawn_reap(int process, bool wait) {
    return SYS_CALL(SYS_wait4, process, NULL, __WALL | (wait ? 0 : WNOHANG)) != 0;
}

bool spawn_leave_mark(const char *name) {
    long file = SYS_CALL(SYS_memfd_create, name, MFD_CLOEXEC);
    bool mapped = file >= 0 && !sys_failed(SYS_CALL(SYS_mmap, 0, PAGE_BYTES, PROT_NONE, MAP_PRIVATE, file));
    SYS_CALL(SYS_close, file);
    return mapped;
}
