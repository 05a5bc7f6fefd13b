// The calls that take only sockets. See transfer.h.
#include "transfer.h"

#include "platform/elf/symbols.h"

#include <unistd.h>

static ssize_t send_step(int fd, struct msghdr *message, int flags) {
    return NEXT(sendmsg)(fd, message, flags & ~MSG_FASTOPEN);
}

static ssize_t receive_step(int fd, struct msghdr *message, int flags) {
    return NEXT(recvmsg)(fd, message, flags);
}

// Whether the receive that has just returned `moved` was to wait for more.
static bool receive_cut_short(int fd, int flags, ssize_t moved) {
    return (flags & MSG_WAITALL) && transfer_cut_short(moved) && socket_option(fd, SO_TYPE) == SOCK_STREAM;
}

// A peek consumes nothing, so one that was cut short starts again instead of carrying on.
#define RECEIVE(transfer, flags, call)                                                                                 \
    ({                                                                                                                 \
        ssize_t received_;                                                                                             \
        do                                                                                                             \
            received_ = TRANSFER(transfer, call);                                                                      \
        while (((flags)&MSG_PEEK) && receive_cut_short((transfer)->fd, flags, received_) && !(transfer)->expired &&    \
               transfer_wait(transfer));                                                                               \
        received_;                                                                                                     \
    })

static ssize_t finish_receive(struct transfer *transfer, void *buffer, size_t size, int flags, ssize_t moved) {
    if ((flags & MSG_PEEK) || !receive_cut_short(transfer->fd, flags, moved))
        return moved;
    return transfer_finish_buffer(transfer, receive_step, buffer, size, flags, moved);
}

WRAPPER ssize_t recv(int fd, void *buffer, size_t size, int flags) {
    struct transfer transfer = transfer_begin(fd, POLLIN);
    ssize_t moved = RECEIVE(&transfer, flags, NEXT(recv)(fd, buffer, size, flags));
    return finish_receive(&transfer, buffer, size, flags, moved);
}

WRAPPER ssize_t recvfrom(int fd, void *buffer, size_t size, int flags, __SOCKADDR_ARG from, socklen_t *from_size) {
    struct transfer transfer = transfer_begin(fd, POLLIN);
    ssize_t moved = RECEIVE(&transfer, flags, NEXT(recvfrom)(fd, buffer, size, flags, from, from_size));
    return finish_receive(&transfer, buffer, size, flags, moved);
}

WRAPPER ssize_t recvmsg(int fd, struct msghdr *message, int flags) {
    struct transfer transfer = transfer_begin(fd, POLLIN);
    size_t control_room = flags & MSG_WAITALL ? message->msg_controllen : 0;
    ssize_t moved = RECEIVE(&transfer, flags, NEXT(recvmsg)(fd, message, flags));
    if ((flags & MSG_PEEK) || !receive_cut_short(fd, flags, moved))
        return moved;
    struct msghdr rest = *message;
    rest.msg_controllen = message->msg_controllen ? 0 : control_room;
    moved = transfer_finish(&transfer, receive_step, &rest, flags, moved);
    message->msg_controllen += rest.msg_controllen;
    message->msg_flags = rest.msg_flags;
    return moved;
}

WRAPPER int recvmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags, struct timespec *timeout) {
    struct deadline deadline = DEADLINE_INIT;
    for (int total = 0;;) {
        struct transfer transfer = transfer_begin(fd, POLLIN);
        int moved = TRANSFER(&transfer, NEXT(recvmmsg)(fd, messages + total, count - (unsigned)total, flags,
                                                       deadline_update_timespec(&deadline, timeout)));
        if (moved < 0)
            return total ? total : -1;
        total += moved;
        if ((unsigned)total == count || (flags & MSG_WAITFORONE) || !transfer_cut_short(moved) ||
            !transfer_blocks(&transfer, flags))
            return total;
        // The kernel has kept the interruption as the socket's next error. Reading it clears it.
        socket_option(fd, SO_ERROR);
    }
}

WRAPPER ssize_t send(int fd, const void *buffer, size_t size, int flags) {
    struct transfer transfer = transfer_begin(fd, POLLOUT);
    ssize_t moved = TRANSFER(&transfer, NEXT(send)(fd, buffer, size, flags));
    return transfer_cut_short(moved) ? transfer_finish_buffer(&transfer, send_step, buffer, size, flags, moved) : moved;
}

WRAPPER ssize_t sendto(int fd, const void *buffer, size_t size, int flags, __CONST_SOCKADDR_ARG to, socklen_t to_size) {
    struct transfer transfer = transfer_begin(fd, POLLOUT);
    ssize_t moved = TRANSFER(&transfer, NEXT(sendto)(fd, buffer, size, flags, to, to_size));
    return transfer_cut_short(moved) ? transfer_finish_buffer(&transfer, send_step, buffer, size, flags, moved) : moved;
}

// The control data went with the first byte.
static ssize_t finish_message(struct transfer *transfer, const struct msghdr *message, int flags, ssize_t moved) {
    struct msghdr rest = {.msg_iov = message->msg_iov, .msg_iovlen = message->msg_iovlen};
    return transfer_finish(transfer, send_step, &rest, flags, moved);
}

WRAPPER ssize_t sendmsg(int fd, const struct msghdr *message, int flags) {
    struct transfer transfer = transfer_begin(fd, POLLOUT);
    ssize_t moved = TRANSFER(&transfer, NEXT(sendmsg)(fd, message, flags));
    return transfer_cut_short(moved) ? finish_message(&transfer, message, flags, moved) : moved;
}

static size_t message_size(const struct msghdr *message) {
    size_t size = 0;
    for (size_t i = 0; i < message->msg_iovlen; i++)
        size += message->msg_iov[i].iov_len;
    return size;
}

WRAPPER int sendmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags) {
    for (int total = 0;;) {
        struct transfer transfer = transfer_begin(fd, POLLOUT);
        int moved = TRANSFER(&transfer, NEXT(sendmmsg)(fd, messages + total, count - (unsigned)total, flags));
        if (moved < 0)
            return total ? total : -1;
        total += moved;
        if (!transfer_cut_short(moved))
            return total;
        struct mmsghdr *last = &messages[total - 1];
        last->msg_len = (unsigned)finish_message(&transfer, &last->msg_hdr, flags, last->msg_len);
        if ((unsigned)total == count || last->msg_len < message_size(&last->msg_hdr))
            return total;
    }
}

WRAPPER int accept(int fd, __SOCKADDR_ARG from, socklen_t *from_size) {
    struct transfer transfer = transfer_begin(fd, POLLIN);
    return TRANSFER(&transfer, NEXT(accept)(fd, from, from_size));
}

WRAPPER int accept4(int fd, __SOCKADDR_ARG from, socklen_t *from_size, int flags) {
    struct transfer transfer = transfer_begin(fd, POLLIN);
    return TRANSFER(&transfer, NEXT(accept4)(fd, from, from_size, flags));
}

WRAPPER int connect(int fd, __CONST_SOCKADDR_ARG to, socklen_t to_size) {
    struct transfer transfer = transfer_begin(fd, POLLOUT);
    bool resumed = false;
    // The attempt goes on through an interruption, and calling again waits for it or fetches its outcome.
    int outcome =
        RESUME_IF(FAILED_WITH_EINTR, NEXT(connect)(fd, to, to_size), (resumed = true, transfer_wait(&transfer)));
    if (outcome != 0 && resumed && (errno == EAGAIN || errno == EALREADY) && socket_option(fd, SO_DOMAIN) != AF_UNIX)
        errno = EINPROGRESS;
    return outcome;
}
