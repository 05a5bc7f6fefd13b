#include "findings/channel.h"

#include "platform/sys.h"

#include <errno.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

// The calls are raw, as a program may define its own send or connect, and libc's are cancellation points.
#define CALL(...) with_errno(SYS_CALL(__VA_ARGS__))

static long with_errno(long result) {
    if (!sys_failed(result))
        return result;
    errno = (int)-result;
    return -1;
}

static socklen_t address_of(uint64_t name, bool in_tmp, struct sockaddr_un *address) {
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    char *at = in_tmp ? stpcpy(address->sun_path, "/tmp/.gleaner-") : stpcpy(address->sun_path + 1, "gleaner-");
    for (int shift = 60; shift >= 0; shift -= 4)
        *at++ = "0123456789abcdef"[name >> shift & 15];
    return (socklen_t)(at - (char *)address);
}

static int open_socket(void) {
    return (int)CALL(SYS_socket, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
}

static int abandon(int socket) {
    int cause = errno;
    CALL(SYS_close, socket);
    errno = cause;
    return -1;
}

static int listen_at(uint64_t name, bool in_tmp) {
    struct sockaddr_un address;
    int socket = open_socket();
    if (socket < 0)
        return -1;
    socklen_t length = address_of(name, in_tmp, &address);
    return bind(socket, (struct sockaddr *)&address, length) == 0 && listen(socket, SOMAXCONN) == 0 ? socket
                                                                                                    : abandon(socket);
}

int channel_listen(uint64_t *name) {
    return getrandom(name, sizeof *name, 0) == sizeof *name ? listen_at(*name, false) : -1;
}

int channel_listen_in_tmp(uint64_t name) {
    mode_t mask = umask(0); // as open to all as the abstract one
    int socket = listen_at(name, true);
    umask(mask);
    return socket;
}

void channel_remove_from_tmp(uint64_t name) {
    struct sockaddr_un address;
    address_of(name, true, &address);
    unlink(address.sun_path);
}

static bool limit_waits(int socket, long seconds) {
    struct timeval limit = {.tv_sec = seconds};
    return CALL(SYS_setsockopt, socket, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) == 0 &&
           CALL(SYS_setsockopt, socket, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit) == 0;
}

static int connect_to(uint64_t name, bool in_tmp, long seconds) {
    struct sockaddr_un address;
    socklen_t length = address_of(name, in_tmp, &address);
    int socket = open_socket();
    if (socket < 0)
        return -1;
    struct ucred peer = {.uid = (uid_t)-1};
    if ((seconds && !limit_waits(socket, seconds)) ||
        TEMP_FAILURE_RETRY(CALL(SYS_connect, socket, &address, length)) != 0 || !channel_peer(socket, &peer))
        return abandon(socket);
    return peer.uid == geteuid() || peer.uid == 0 ? socket : abandon(socket);
}

int channel_connect_within(uint64_t name, long seconds) {
    int socket = connect_to(name, false, seconds);
    return socket >= 0 ? socket : connect_to(name, true, seconds);
}

int channel_connect(uint64_t name) {
    return channel_connect_within(name, 0);
}

bool channel_peer(int socket, struct ucred *peer) {
    socklen_t size = sizeof *peer;
    return CALL(SYS_getsockopt, socket, SOL_SOCKET, SO_PEERCRED, peer, &size) == 0;
}

static bool transfer(long call, int flags, int socket, uintptr_t at, size_t size) {
    while (size) {
        long moved = TEMP_FAILURE_RETRY(CALL(call, socket, at, size, flags, NULL, NULL));
        if (moved <= 0)
            return false;
        at += (size_t)moved;
        size -= (size_t)moved;
    }
    return true;
}

bool channel_send(int socket, const void *bytes, size_t size) {
    return transfer(SYS_sendto, MSG_NOSIGNAL, socket, (uintptr_t)bytes, size);
}

bool channel_receive(int socket, void *bytes, size_t size) {
    return transfer(SYS_recvfrom, 0, socket, (uintptr_t)bytes, size);
}

// A descriptor travels with one byte.
static bool transfer_descriptor(long call, int flags, int socket, int *descriptor) {
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof *descriptor)] = {0};
    struct iovec byte = {&(char){0}, 1};
    struct msghdr message = {
        .msg_iov = &byte, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
    struct cmsghdr *rights = CMSG_FIRSTHDR(&message);
    *rights =
        (struct cmsghdr){.cmsg_len = CMSG_LEN(sizeof *descriptor), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(rights), descriptor, sizeof *descriptor);
    bool moved = TEMP_FAILURE_RETRY(CALL(call, socket, &message, flags)) == 1;
    memcpy(descriptor, CMSG_DATA(rights), sizeof *descriptor);
    return moved;
}

bool channel_send_descriptor(int socket, int descriptor) {
    return transfer_descriptor(SYS_sendmsg, MSG_NOSIGNAL, socket, &descriptor);
}

int channel_receive_descriptor(int socket) {
    int descriptor = -1;
    return transfer_descriptor(SYS_recvmsg, MSG_CMSG_CLOEXEC, socket, &descriptor) ? descriptor : -1;
}
