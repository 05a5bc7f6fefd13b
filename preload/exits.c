// The ways of ending that run no exit handler. The statistics and the leak report are due there too.
#include "shim.h"

#include "leaks/watch.h"
#include "platform/elf/symbols.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static int quick_status;

static void finish_quickly(void) {
    shim_finish();
    int status = watch_exit(quick_status);
    if (status != quick_status)
        _exit(status);
}

// Registered before the program starts, it runs after the program's own handlers.
__attribute__((constructor)) static void prepare_quick_exit(void) {
    at_quick_exit(finish_quickly);
}

static int detach_streams(void) {
    struct stat status;
    int null = open("/dev/null", O_RDWR);
    if (null < 0)
        return -1;
    bool is_device = fstat(null, &status) == 0 && S_ISCHR(status.st_mode);
    for (int stream = STDIN_FILENO; is_device && stream <= STDERR_FILENO; stream++)
        dup2(null, stream);
    if (!is_device || null > STDERR_FILENO)
        close(null);
    if (!is_device)
        errno = ENODEV;
    return is_device ? 0 : -1;
}

#pragma GCC visibility push(default)
// libc's own ends the parent by a call that cannot be wrapped.
int daemon(int keep_directory, int keep_streams) {
    if (!shim.watching)
        return NEXT(daemon)(keep_directory, keep_streams);
    pid_t child = fork();
    if (child > 0)
        _exit(0);
    if (child < 0 || setsid() < 0)
        return -1;
    if (!keep_directory)
        (void)!chdir("/");
    return keep_streams ? 0 : detach_streams();
}

void _exit(int status) {
    shim_finish();
    NEXT(_exit)(watch_exit(status));
    __builtin_unreachable();
}

void _Exit(int status) {
    _exit(status);
}

void quick_exit(int status) {
    quick_status = status;
    NEXT(quick_exit)(status);
    __builtin_unreachable();
}
#pragma GCC visibility pop
