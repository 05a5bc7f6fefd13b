// Preloaded into the command, this refuses what Yama's ptrace_scope 1 does: to open another process's memory.
#include <errno.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

int openat(int folder, const char *name, int flags) {
    if (strcmp(name, "mem") != 0)
        return (int)syscall(SYS_openat, folder, name, flags, 0);
    (void)!write(STDERR_FILENO, "refused\n", 8);
    errno = EACCES;
    return -1;
}
