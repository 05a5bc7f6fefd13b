// The calls of libc that open and close descriptors. They are taken over only in a process that asks for it, and are
// not exported.
//
// Each takes only integers and pointers, which both processors pass alike whether or not a function is variadic. So one
// signature serves for all.
#include "leaks/also/descriptors.h"

#include "base/bits.h"
#include "platform/compat.h"
#include "platform/elf/interpose.h"
#include "platform/sys.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>

enum { MOST_ARGUMENTS = 7 };

struct call {
    const void *function;
    long arguments[MOST_ARGUMENTS], result;
};

static void returns_number(const struct call *call) {
    descriptors_opened((int)call->result, call->function);
}

static void replaces_number(const struct call *call) {
    if ((int)call->arguments[0] != (int)call->arguments[1])
        returns_number(call);
}

static void may_duplicate(const struct call *call) {
    if ((int)call->arguments[1] == F_DUPFD || (int)call->arguments[1] == F_DUPFD_CLOEXEC)
        returns_number(call);
}

static void returns_stream(const struct call *call) {
    if (call->result)
        descriptors_opened(fileno_unlocked((FILE *)call->result), call->function);
}

static void returns_folder(const struct call *call) {
    if (call->result)
        descriptors_opened(dirfd((DIR *)call->result), call->function);
}

static void stored(const struct call *call, int argument, int count) {
    for (int i = 0; (int)call->result == 0 && i < count; i++)
        descriptors_opened(((const int *)call->arguments[argument])[i], call->function);
}

static void fills_pipe(const struct call *call) {
    stored(call, 0, 2);
}

static void fills_socket_pair(const struct call *call) {
    stored(call, 3, 2);
}

static void fills_terminal(const struct call *call) {
    stored(call, 0, 1);
    stored(call, 1, 1);
}

static void forks_with_terminal(const struct call *call) {
    if ((int)call->result > 0)
        descriptors_opened(*(const int *)call->arguments[0], call->function);
}

static void came_with(struct msghdr *message, const void *function) {
    for (struct cmsghdr *part = CMSG_FIRSTHDR(message); part; part = CMSG_NXTHDR(message, part)) {
        if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS)
            continue;
        for (size_t at = 0; CMSG_LEN(at + sizeof(int)) <= part->cmsg_len; at += sizeof(int)) {
            int number;
            memcpy(&number, CMSG_DATA(part) + at, sizeof number);
            descriptors_opened(number, function);
        }
    }
}

static void receives(const struct call *call) {
    if (call->result >= 0)
        came_with((struct msghdr *)call->arguments[1], call->function);
}

static void receives_many(const struct call *call) {
    for (int i = 0; i < (int)call->result; i++)
        came_with(&((struct mmsghdr *)call->arguments[1])[i].msg_hdr, call->function);
}

// Programs make some calls through syscall(2), as libc has not always had them. Those named here are the same on every
// processor, and newer than the oldest headers.
static void may_be_any(const struct call *call) {
    enum { IO_URING_SETUP = 425, PIDFD_OPEN = 434, OPENAT2 = 437, PIDFD_GETFD = 438 };
    // clang-format off
    static void (*const examiners[])(const struct call *) = {
        [SYS_openat] = returns_number, [SYS_dup] = returns_number, [SYS_dup3] = returns_number,
        [SYS_socket] = returns_number, [SYS_accept] = returns_number, [SYS_accept4] = returns_number,
        [SYS_eventfd2] = returns_number, [SYS_epoll_create1] = returns_number, [SYS_inotify_init1] = returns_number,
        [SYS_timerfd_create] = returns_number, [SYS_signalfd4] = returns_number, [SYS_memfd_create] = returns_number,
        [SYS_userfaultfd] = returns_number, [SYS_perf_event_open] = returns_number, [IO_URING_SETUP] = returns_number,
        [PIDFD_OPEN] = returns_number, [OPENAT2] = returns_number, [PIDFD_GETFD] = returns_number,
        [SYS_fcntl] = may_duplicate, [SYS_pipe2] = fills_pipe, [SYS_socketpair] = fills_socket_pair,
        [SYS_recvmsg] = receives, [SYS_recvmmsg] = receives_many,
        WITH_LEGACY_CALLS(
            [SYS_open] = returns_number, [SYS_creat] = returns_number, [SYS_dup2] = replaces_number,
            [SYS_pipe] = fills_pipe,
        )
    };
    // clang-format on
    size_t number = (size_t)call->arguments[0];
    struct call inner = {call->function, {0}, call->result};
    memcpy(inner.arguments, call->arguments + 1, sizeof inner.arguments - sizeof *inner.arguments);
    if (number < COUNT_OF(examiners) && examiners[number])
        examiners[number](&inner);
}

// clang-format off
#define CALLS(X) \
    X(open, returns_number) X(open64, returns_number) X(__open_2, returns_number) X(__open64_2, returns_number) \
    X(openat, returns_number) X(openat64, returns_number) X(__openat_2, returns_number) \
    X(__openat64_2, returns_number) X(creat, returns_number) X(creat64, returns_number) \
    X(open_by_handle_at, returns_number) X(shm_open, returns_number) X(mq_open, returns_number) \
    X(memfd_create, returns_number) X(posix_openpt, returns_number) X(getpt, returns_number) \
    X(mkstemp, returns_number) X(mkstemp64, returns_number) X(mkstemps, returns_number) \
    X(mkstemps64, returns_number) X(mkostemp, returns_number) X(mkostemp64, returns_number) \
    X(mkostemps, returns_number) X(mkostemps64, returns_number) \
    X(socket, returns_number) X(accept, returns_number) X(accept4, returns_number) \
    X(epoll_create, returns_number) X(epoll_create1, returns_number) X(eventfd, returns_number) \
    X(signalfd, returns_number) X(timerfd_create, returns_number) X(inotify_init, returns_number) \
    X(inotify_init1, returns_number) X(fanotify_init, returns_number) X(pidfd_open, returns_number) \
    X(pidfd_getfd, returns_number) X(dup, returns_number) X(dup2, replaces_number) X(dup3, replaces_number) \
    X(fcntl, may_duplicate) X(fcntl64, may_duplicate) X(syscall, may_be_any) \
    X(fopen, returns_stream) X(fopen64, returns_stream) X(freopen, returns_stream) X(freopen64, returns_stream) \
    X(tmpfile, returns_stream) X(tmpfile64, returns_stream) X(popen, returns_stream) X(setmntent, returns_stream) \
    X(opendir, returns_folder) X(pipe, fills_pipe) X(pipe2, fills_pipe) X(socketpair, fills_socket_pair) \
    X(openpty, fills_terminal) X(forkpty, forks_with_terminal) X(recvmsg, receives) X(recvmmsg, receives_many)
#define CLOSING_CALLS(X) \
    X(close, argument) X(fclose, argument ? fileno_unlocked((FILE *)argument) : -1) \
    X(closedir, argument ? dirfd((DIR *)argument) : -1)
// clang-format on

typedef long any_function(long, long, long, long, long, long, long);

#define INDEX(name, examine) CALL_##name,
enum { CALLS(INDEX) CLOSING_CALLS(INDEX) CALL_COUNT };
static struct interposition calls[CALL_COUNT];

#define DEFINE(name, examine)                                                                                          \
    static long follow_##name(long a, long b, long c, long d, long e, long f, long g) {                                \
        any_function *original = (any_function *)calls[CALL_##name].original;                                          \
        struct call call = {original, {a, b, c, d, e, f, g}, original(a, b, c, d, e, f, g)};                           \
        examine(&call);                                                                                                \
        return call.result;                                                                                            \
    }
CALLS(DEFINE)

#define DEFINE_CLOSING(name, number)                                                                                   \
    static long follow_##name(long argument) {                                                                         \
        int program_errno = errno;                                                                                     \
        descriptors_closing((int)(number));                                                                            \
        errno = program_errno;                                                                                         \
        return ((long (*)(long))calls[CALL_##name].original)(argument);                                                \
    }
CLOSING_CALLS(DEFINE_CLOSING)

bool descriptors_follow_calls(void) {
#define ENTER(name, examine) calls[CALL_##name] = (struct interposition){#name, (void *)follow_##name, NULL};
    CALLS(ENTER)
    CLOSING_CALLS(ENTER)
    return interpose(calls, CALL_COUNT);
}
