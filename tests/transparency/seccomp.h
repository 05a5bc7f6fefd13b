// Builds seccomp filters.
#ifndef GLEANER_TESTS_TRANSPARENCY_SECCOMP_H
#define GLEANER_TESTS_TRANSPARENCY_SECCOMP_H

#include "../hazards/hazard.h"
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>

// Gives one answer to the listed calls, and another to the rest. The program lasts until the next is made.
APART struct sock_fprog *filter_of(const long *calls, int count, uint32_t listed, uint32_t other) {
    static struct sock_filter steps[64];
    static struct sock_fprog program = {0, steps};
    program.len = 0;
    steps[program.len++] = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0);
    for (int i = 0; i < count; i++)
        steps[program.len++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, calls[i], count - i, 0);
    steps[program.len++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, other);
    steps[program.len++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, listed);
    skip_unless(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && prctl(PR_GET_SECCOMP) >= 0, "there is no seccomp");
    return &program;
}

#endif
