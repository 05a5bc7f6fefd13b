#include "leaks/delivery/spawn.h"

#include "platform/arch/cpu.h"
#include "platform/compat.h"
#include "platform/process/descriptor.h"
#include "platform/sys.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/socket.h>

static void close_from(long first) {
    if (SYS_CALL(SYS_close_range, first, ~0U, 0) != 0)
        for (long limit = descriptor_limit(); first < limit; first++)
            SYS_CALL(SYS_close, first);
}

struct launch {
    const struct program *program;
    int input;
};

// Both go through high numbers first, as either may now have the number that the other needs.
static void become_program(struct helper *self) {
    const struct launch *launch = self->job.context;
    const struct program *program = launch->program;
    long input = SYS_CALL(SYS_fcntl, launch->input, F_DUPFD, 3),
         errors = SYS_CALL(SYS_fcntl, program->errors, F_DUPFD, 3);
    SYS_CALL(SYS_dup3, input, 0, 0);
    SYS_CALL(SYS_dup3, errors, 2, 0);
    close_from(3);
    SYS_CALL(SYS_chdir, program->directory);
    SYS_CALL(SYS_execve, program->arguments[0], program->arguments, program->environment);
}

int spawn_program(struct helper *helper, const struct program *program) {
    int ends[2] = {-1, -1};
    if (!helper_is_possible(HELPER_PROGRAM) ||
        SYS_CALL(SYS_socketpair, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return -1;
    _Alignas(16) char stack[2048];
    bool started =
        helper_start(helper, (struct helper_job){HELPER_PROGRAM, become_program, &(struct launch){program, ends[1]},
                                                 stack, sizeof stack, 0});
    SYS_CALL(SYS_close, ends[1]);
    if (!started)
        SYS_CALL(SYS_close, ends[0]);
    return started ? ends[0] : -1;
}

bool spawn_leave_mark(const char *name) {
    long file = SYS_CALL(SYS_memfd_create, name, MFD_CLOEXEC);
    bool mapped = file >= 0 && !sys_failed(SYS_CALL(SYS_mmap, 0, PAGE_BYTES, PROT_NONE, MAP_PRIVATE, file));
    SYS_CALL(SYS_close, file);
    return mapped;
}
