#include "report/server/listener.h"

#include "findings/channel.h"
#include "inspect/processes.h"
#include "report/support/output.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

enum {
    // A copy connects before it marks, which in a heap of many gigabytes on a busy machine takes minutes.
    SILENCE_LIMIT_S = 600,
    // Any other process speaks as soon as it has connected, and a stranger must not hold the reporter up for long.
    STRANGER_LIMIT_S = 2,
    // A request that finds the process inside the allocator is dropped, so it is repeated for ten seconds.
    RETRY_MS = 20,
    RETRIES = 500,
    REAP_RETRY_MS = 5,
    REAP_RETRIES = 20,
};

bool listener_open(struct listener *listener) {
    *listener = (struct listener){0};
    listener->sockets[0] = channel_listen(&listener->name);
    if (listener->sockets[0] < 0 || getrandom(&listener->secret, sizeof listener->secret, 0) < 0) {
        say("cannot make a socket for the reports: %m");
        return false;
    }
    listener->sockets[1] = channel_listen_in_tmp(listener->name);
    return true;
}

void listener_close(const struct listener *listener) {
    close(listener->sockets[0]);
    if (listener->sockets[1] >= 0) {
        channel_remove_from_tmp(listener->name);
        close(listener->sockets[1]);
    }
}

// The start of what a process sends.
union opening {
    struct {
        struct item_head head;
        struct check_item check;
    };
    struct notice notice;
};

static bool peek(int socket, union opening *opening, size_t size, time_t seconds) {
    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_sec = seconds}, sizeof(struct timeval));
    return recv(socket, opening, size, MSG_PEEK | MSG_WAITALL) == (ssize_t)size;
}

static bool knows_secret(const struct listener *listener, int socket) {
    union opening opening;
    return peek(socket, &opening, sizeof opening.head + sizeof opening.check, STRANGER_LIMIT_S) &&
           (opening.head.type == ITEM_NOTICE ? opening.notice.secret : opening.check.secret) == listener->secret;
}

// Returns the pid of the process if it sent a live check, and else 0.
static pid_t hear(const struct listener *listener, struct session *session, int socket) {
    struct ucred peer = {.uid = (uid_t)-1};
    channel_peer(socket, &peer);
    bool is_copy = listener->asked && process_is_copy_of(peer.pid, listener->asked);
    struct caller caller = {is_copy ? listener->asked : peer.pid, peer.uid == geteuid()};
    if (!caller.same_user && !(listener->asked && caller.pid == listener->asked) && !knows_secret(listener, socket)) {
        close(socket);
        return 0;
    }
    union opening opening = {0};
    if (!peek(socket, &opening, sizeof opening.head, SILENCE_LIMIT_S)) {
        close(socket); // it was killed: the roll will find that out, or for a copy, the request will be repeated
        return 0;
    }
    if (opening.head.type == ITEM_NOTICE) {
        session_hear_notice(session, socket, caller);
        return 0;
    }
    // A copy that has outlived its process, or answers late, has to say whose it is.
    if (caller.pid != listener->asked &&
        peek(socket, &opening, sizeof opening.head + offsetof(struct check_item, number), SILENCE_LIMIT_S) &&
        opening.check.occasion == OCCASION_LIVE)
        caller.pid = 0;
    return session_hear_check(session, socket, caller);
}

// The abstract socket goes first, since a process that moves to another namespace used it earlier. -1 if none is ready.
static int ready_socket(const struct listener *listener, int interrupt, int timeout) {
    struct pollfd waits[] = {{.fd = listener->sockets[0], .events = POLLIN},
                             {.fd = listener->sockets[1], .events = POLLIN},
                             {.fd = interrupt, .events = POLLIN}};
    poll(waits, sizeof waits / sizeof *waits, timeout);
    return waits[0].revents ? waits[0].fd : waits[1].revents ? waits[1].fd : -1;
}

bool listener_wait(const struct listener *listener, int interrupt, int timeout) {
    return ready_socket(listener, interrupt, timeout) >= 0;
}

// Stops early, and returns true, at the live check that was asked for. Processes that keep coming cannot hold it for
// ever: it takes no more than both queues can hold.
static bool hear_waiting(const struct listener *listener, struct session *session, int timeout) {
    for (int heard = 0, ready; heard < 2 * SOMAXCONN && (ready = ready_socket(listener, -1, timeout)) >= 0; heard++) {
        int socket = accept4(ready, NULL, NULL, SOCK_CLOEXEC);
        pid_t pid = socket >= 0 ? hear(listener, session, socket) : 0;
        if (pid && pid == listener->asked)
            return true;
        timeout = 0;
    }
    return false;
}

void listener_hear_waiting(const struct listener *listener, struct session *session) {
    hear_waiting(listener, session, 0);
}

// The process answers each number once, however often it is asked.
static const char *ask(const struct listener *listener, struct session *session, uint32_t number) {
    for (int tries = 0; tries < RETRIES; tries++) {
        const char *obstacle = process_watch_obstacle(listener->asked);
        if (obstacle)
            return obstacle;
        if (!process_request(listener->asked, CHECK_REQUEST_COOKIE,
                             (struct check_request){number, .name = listener->name}))
            return strerror(errno);
        if (hear_waiting(listener, session, RETRY_MS))
            return NULL;
    }
    return "it did not answer; it may be stopped, or belong to another user, or be unable to reach this process";
}

// Only a process can reap its copy, and an idle one would not.
static void leave_no_zombie(pid_t pid) {
    for (int tries = 0; tries < REAP_RETRIES && process_has_copy(pid) && !process_watch_obstacle(pid); tries++) {
        process_request(pid, REAP_REQUEST_COOKIE, (struct check_request){0});
        poll(NULL, 0, REAP_RETRY_MS);
    }
}

const char *listener_ask(struct listener *listener, struct session *session, pid_t pid) {
    static uint32_t number;
    listener->asked = pid;
    const char *error = ask(listener, session, ++number);
    listener->asked = 0;
    if (!error)
        leave_no_zombie(pid);
    return error;
}
