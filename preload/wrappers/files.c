// Reading and writing descriptors of any kind. See transfer.h.
#include "transfer.h"

#include "platform/elf/symbols.h"
#include "platform/sys.h"

#include <fcntl.h>
#include <linux/major.h>
#include <sys/random.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <unistd.h>

static ssize_t read_step(int fd, struct msghdr *message, int flags) {
    (void)flags;
    return NEXT(readv)(fd, message->msg_iov, (int)message->msg_iovlen);
}

static ssize_t write_step(int fd, struct msghdr *message, int flags) {
    (void)flags;
    return NEXT(writev)(fd, message->msg_iov, (int)message->msg_iovlen);
}

// A short read is normal, except from /dev/urandom and /dev/zero, which stop early only for a signal.
static bool fills_every_read(int fd) {
    struct stat status = {0};
    return SYS_CALL(SYS_fstat, fd, &status) == 0 && S_ISCHR(status.st_mode) && major(status.st_rdev) == MEM_MAJOR;
}

WRAPPER ssize_t read(int fd, void *buffer, size_t size) {
    struct transfer transfer = transfer_begin(fd, POLLIN);
    ssize_t moved = TRANSFER(&transfer, NEXT(read)(fd, buffer, size));
    if (transfer_cut_short(moved) && fills_every_read(fd))
        return transfer_finish_buffer(&transfer, read_step, buffer, size, 0, moved);
    return moved;
}

WRAPPER ssize_t readv(int fd, const struct iovec *buffers, int count) {
    struct transfer transfer = transfer_begin(fd, POLLIN);
    ssize_t moved = TRANSFER(&transfer, NEXT(readv)(fd, buffers, count));
    if (!transfer_cut_short(moved) || !fills_every_read(fd))
        return moved;
    struct msghdr message = {.msg_iov = (struct iovec *)buffers, .msg_iovlen = (size_t)count};
    return transfer_finish(&transfer, read_step, &message, 0, moved);
}

WRAPPER ssize_t write(int fd, const void *buffer, size_t size) {
    struct transfer transfer = transfer_begin(fd, POLLOUT);
    ssize_t moved = TRANSFER(&transfer, NEXT(write)(fd, buffer, size));
    return transfer_cut_short(moved) ? transfer_finish_buffer(&transfer, write_step, buffer, size, 0, moved) : moved;
}

WRAPPER ssize_t writev(int fd, const struct iovec *buffers, int count) {
    struct transfer transfer = transfer_begin(fd, POLLOUT);
    ssize_t moved = TRANSFER(&transfer, NEXT(writev)(fd, buffers, count));
    if (!transfer_cut_short(moved))
        return moved;
    struct msghdr message = {.msg_iov = (struct iovec *)buffers, .msg_iovlen = (size_t)count};
    return transfer_finish(&transfer, write_step, &message, 0, moved);
}

WRAPPER ssize_t sendfile(int to, int from, off_t *offset, size_t size) {
    for (ssize_t total = 0;;) {
        struct transfer transfer = transfer_begin(to, POLLOUT);
        ssize_t moved = TRANSFER(&transfer, NEXT(sendfile)(to, from, offset, size - (size_t)total));
        if (moved < 0)
            return total ? total : -1;
        total += moved;
        if ((size_t)total == size || !transfer_cut_short(moved))
            return total;
    }
}
WRAPPER ssize_t sendfile64(int to, int from, off64_t *offset, size_t size) __attribute__((alias("sendfile")));

WRAPPER ssize_t splice(int from, off64_t *from_offset, int to, off64_t *to_offset, size_t size, unsigned flags) {
    // One end is a pipe. Only the other can have a timeout, and which that is matters only after an interruption.
    struct transfer in = transfer_begin(from, POLLIN), out = {.fd = to, .direction = POLLOUT, .began = in.began};
    return RESUME_IF(FAILED_WITH_EINTR, NEXT(splice)(from, from_offset, to, to_offset, size, flags),
                     transfer_wait(&in) && transfer_wait(&out));
}

WRAPPER ssize_t getrandom(void *buffer, size_t size, unsigned flags) {
    for (ssize_t total = 0;;) {
        stop_forget_interruption();
        ssize_t moved = NEXT(getrandom)((char *)buffer + total, size - (size_t)total, flags);
        if (moved < 0)
            return total ? total : -1;
        total += moved;
        if ((size_t)total == size || !transfer_cut_short(moved))
            return total;
    }
}
