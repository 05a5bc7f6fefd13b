// Runs a program under a seccomp filter that refuses what a container's default one does, of the calls that an
// allocator or collector might want.
//
//   contained PROGRAM [ARG...]
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../common/workload.h"

// These have the same numbers on every architecture, and older headers lack them.
enum { IO_URING_SETUP = 425, CLONE3 = 435 };

#define REFUSE(call, error)                                                                                            \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | (error))

int main(int argc, char **argv) {
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        REFUSE(SYS_userfaultfd, EPERM),
        REFUSE(IO_URING_SETUP, EPERM),
        REFUSE(CLONE3, ENOSYS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {COUNT_OF(rules), rules};
    errno = EINVAL;
    if (argc < 2)
        fail("usage: contained PROGRAM [ARG...]");
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) != 0)
        fail("installing the filter");
    execvp(argv[1], argv + 1);
    fail(argv[1]);
}
