#include "platform/process/descriptor.h"

#include "platform/os.h"
#include "platform/sys.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>

// Shells use up to 255, and the usual limit is 1024.
enum { PREFERRED_NUMBER = 900, LOWEST_NUMBER = 3, MOST_KEPT = 4 };
enum { ROOM_FOR_CHECK = 6 };

long descriptor_limit(void) {
    struct rlimit limit = {0};
    SYS_CALL(SYS_prlimit64, 0, RLIMIT_NOFILE, NULL, &limit);
    return (long)limit.rlim_cur;
}

bool descriptor_keep_copy(struct kept_descriptor *kept, int fd) {
    long copy = SYS_CALL(SYS_fcntl, fd, F_DUPFD_CLOEXEC, PREFERRED_NUMBER);
    if (copy < 0 && descriptor_limit() > LOWEST_NUMBER + MOST_KEPT)
        copy = SYS_CALL(SYS_fcntl, fd, F_DUPFD_CLOEXEC, descriptor_limit() - MOST_KEPT);
    if (copy < 0)
        copy = SYS_CALL(SYS_fcntl, fd, F_DUPFD_CLOEXEC, LOWEST_NUMBER);
    struct stat status = {0};
    if (copy >= 0 && SYS_CALL(SYS_fstat, copy, &status) != 0) {
        os_close((int)copy);
        copy = -1;
    }
    *kept = (struct kept_descriptor){(int)copy, status.st_dev, status.st_ino};
    return copy >= 0;
}

bool descriptor_is_ours(const struct kept_descriptor *kept) {
    struct stat status = {0};
    return kept->fd >= 0 && SYS_CALL(SYS_fstat, kept->fd, &status) == 0 && status.st_dev == kept->device &&
           status.st_ino == kept->inode;
}

int descriptor_or(const struct kept_descriptor *kept, int otherwise) {
    return descriptor_is_ours(kept) ? kept->fd : otherwise;
}

void descriptor_drop(struct kept_descriptor *kept) {
    if (descriptor_is_ours(kept))
        os_close(kept->fd);
    kept->fd = -1;
}

void descriptors_make_room(int kept) {
    long probes[ROOM_FOR_CHECK], missing = 0;
    for (int i = 0; i < ROOM_FOR_CHECK; i++)
        missing += (probes[i] = SYS_CALL(SYS_openat, AT_FDCWD, "/", O_PATH | O_CLOEXEC)) == -EMFILE;
    for (int i = 0; i < ROOM_FOR_CHECK; i++)
        SYS_CALL(SYS_close, probes[i]);
    for (long descriptor = descriptor_limit(); missing && --descriptor > 2;)
        if (descriptor != kept)
            missing -= SYS_CALL(SYS_close, descriptor) == 0;
}
