#include "platform/process/standard_error.h"

#include "platform/sys.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

static struct stat original;

void standard_error_remember(void) {
    SYS_CALL(SYS_fstat, STDERR_FILENO, &original);
}

bool standard_error_is_for_messages(void) {
    struct stat now = {0};
    if (SYS_CALL(SYS_fstat, STDERR_FILENO, &now) != 0)
        return false;
    if (now.st_dev == original.st_dev && now.st_ino == original.st_ino)
        return true;
    if (S_ISCHR(now.st_mode))
        return SYS_CALL(SYS_ioctl, STDERR_FILENO, TIOCGWINSZ, &(struct winsize){0}) == 0;
    // Whatever a program opens for itself nowadays it closes on exec, and a stream that it has redirected it does not.
    return S_ISREG(now.st_mode) && (SYS_CALL(SYS_fcntl, STDERR_FILENO, F_GETFL) & O_APPEND) &&
           SYS_CALL(SYS_fcntl, STDERR_FILENO, F_GETFD) == 0;
}
