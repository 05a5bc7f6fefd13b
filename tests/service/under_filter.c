// under_filter kill|refuse CALLS COMMAND...: runs a command under a seccomp filter, built as systemd and Docker build
// theirs. CALLS has the names of the calls that are allowed, with blanks between.
#include <errno.h>
#include <seccomp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { CANNOT_RUN = 77, NEW_NAMESPACES = 0x7e020000 };

int main(int count, char **arguments) {
    if (count < 4)
        return 2;
    scmp_filter_ctx filter = seccomp_init(strcmp(arguments[1], "kill") ? SCMP_ACT_ERRNO(EPERM) : SCMP_ACT_KILL_PROCESS);
    // Both answer so that libc falls back on clone, whose flags a filter can see.
    int error = seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(clone3), 0);
    for (char *name; !error && (name = strsep(&arguments[2], " "));) {
        int number = seccomp_syscall_resolve_name(name);
        if (number == SCMP_SYS(clone))
            error = seccomp_rule_add(filter, SCMP_ACT_ALLOW, number, 1, SCMP_A0(SCMP_CMP_MASKED_EQ, NEW_NAMESPACES, 0));
        else if (number >= 0 && number != SCMP_SYS(clone3))
            error = seccomp_rule_add(filter, SCMP_ACT_ALLOW, number, 0);
    }
    if (error || seccomp_load(filter) != 0) {
        fputs("no filter can be loaded\n", stderr);
        return error ? 2 : CANNOT_RUN;
    }
    execvp(arguments[3], arguments + 3);
    return 2;
}
