#include "transfer.h"

#include "platform/elf/symbols.h"
#include "platform/sys.h"

#include <fcntl.h>
#include <unistd.h>

// The coarse clock lags by up to one tick, and the kernel ticks at least a hundred times a second.
enum { COARSE_LAG_NS = 10000000, LONGEST_TIMEOUT_SECONDS = INT32_MAX };

int socket_option(int fd, int option) {
    int value = -1;
    socklen_t size = sizeof value;
    SYS_CALL(SYS_getsockopt, fd, SOL_SOCKET, option, &value, &size);
    return value;
}

int64_t socket_timeout(int fd, short direction) {
    struct timeval timeout = {0};
    socklen_t size = sizeof timeout;
    SYS_CALL(SYS_getsockopt, fd, SOL_SOCKET, direction == POLLIN ? SO_RCVTIMEO : SO_SNDTIMEO, &timeout, &size);
    return timeout.tv_sec > LONGEST_TIMEOUT_SECONDS ? 0 : (timeout.tv_sec * 1000000 + timeout.tv_usec) * 1000;
}

bool transfer_wait(struct transfer *transfer) {
    int64_t timeout = socket_timeout(transfer->fd, transfer->direction);
    if (!timeout)
        return true;
    if (!transfer->began)
        transfer->began = clock_read(CLOCK_MONOTONIC_COARSE);
    int ready = 0;
    // Some sockets poll as ready and still block, so the tries after the timeout are limited to one.
    if (!transfer->expired) {
        int64_t left = transfer->began + COARSE_LAG_NS + timeout - clock_read(CLOCK_MONOTONIC);
        transfer->expired = left <= 0;
        struct timespec span = deadline_split(left);
        struct deadline deadline = DEADLINE_INIT;
        struct pollfd watched = {.fd = transfer->fd, .events = transfer->direction};
        ready = transfer->bare ? (int)RESUME(NEXT(syscall)(SYS_ppoll, &watched, 1,
                                                           deadline_update_timespec(&deadline, &span), NULL, 0))
                               : RESUME(NEXT(ppoll)(&watched, 1, deadline_timespec(&deadline, &span), NULL));
    }
    if (ready == 0)
        errno = EAGAIN;
    return ready > 0;
}

bool transfer_blocks(const struct transfer *transfer, int flags) {
    return !(flags & MSG_DONTWAIT) && !(SYS_CALL(SYS_fcntl, transfer->fd, F_GETFL) & O_NONBLOCK);
}

// The buffers that are left after `moved` bytes: the rest of one that is partly done, or else all the untouched ones.
static struct msghdr remainder_of(const struct msghdr *message, size_t moved, struct iovec *partial) {
    size_t done = 0;
    for (; done < message->msg_iovlen && moved >= message->msg_iov[done].iov_len; done++)
        moved -= message->msg_iov[done].iov_len;
    if (moved == 0 || done == message->msg_iovlen)
        return (struct msghdr){.msg_iov = message->msg_iov + done, .msg_iovlen = message->msg_iovlen - done};
    *partial = (struct iovec){(char *)message->msg_iov[done].iov_base + moved, message->msg_iov[done].iov_len - moved};
    return (struct msghdr){.msg_iov = partial, .msg_iovlen = 1};
}

ssize_t transfer_finish(struct transfer *transfer, transfer_step *step, struct msghdr *message, int flags,
                        ssize_t moved) {
    int entry_errno = errno;
    size_t control_room = message->msg_controllen;
    message->msg_controllen = 0;
    for (bool more = transfer_blocks(transfer, flags); more;) {
        struct iovec partial = {0};
        struct msghdr rest = remainder_of(message, (size_t)moved, &partial);
        // A sender's timeout starts again whenever it makes progress.
        if (transfer->direction == POLLOUT) {
            transfer->began = 0;
            transfer->expired = false;
        }
        if (rest.msg_iovlen == 0 || !transfer_wait(transfer))
            break;
        if (message->msg_controllen == 0) {
            rest.msg_control = message->msg_control;
            rest.msg_controllen = control_room;
        }
        ssize_t count = TRANSFER(transfer, step(transfer->fd, &rest, flags));
        if (count <= 0)
            break;
        more = transfer_cut_short(count) || (size_t)count == partial.iov_len;
        moved += count;
        message->msg_controllen += rest.msg_controllen;
        message->msg_flags |= rest.msg_flags;
    }
    errno = entry_errno;
    return moved;
}

ssize_t transfer_finish_buffer(struct transfer *transfer, transfer_step *step, const void *buffer, size_t size,
                               int flags, ssize_t moved) {
    struct msghdr message = {.msg_iov = &(struct iovec){(void *)buffer, size}, .msg_iovlen = 1};
    return transfer_finish(transfer, step, &message, flags, moved);
}
