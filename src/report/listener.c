#include "report/listener.h"

#include "platform/channel.h"
#include "platform/processes.h"
#include "report/output.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

enum { SILENCE_LIMIT_S = 600, RETRY_MS = 20, RETRIES = 500 };

bool listener_open(struct listener *listener, pid_t ancestor) {
    listener->ancestor = ancestor;
    listener->socket = channel_listen(&listener->name);
    if (listener->socket < 0)
        say("cannot make a socket for the reports: %m");
    return listener->socket >= 0;
}

// Returns the pid of the process that was heard, or 0.
static pid_t hear(const struct listener *listener, struct session *session) {
    int socket = accept4(listener->socket, NULL, NULL, SOCK_CLOEXEC);
    struct ucred peer;
    if (socket < 0)
        return 0;
    if (!channel_peer(socket, &peer) || (peer.uid != geteuid() && !process_descends(peer.pid, listener->ancestor))) {
        close(socket);
        return 0;
    }
    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_sec = SILENCE_LIMIT_S}, sizeof(struct timeval));
    return (pid_t)session_hear(session, socket, peer.uid == geteuid());
}

static bool has_caller(const struct listener *listener, int interrupt, int timeout) {
    struct pollfd waits[] = {{.fd = listener->socket, .events = POLLIN}, {.fd = interrupt, .events = POLLIN}};
    return poll(waits, 2, timeout) > 0 && waits[0].revents;
}

bool listener_hear(const struct listener *listener, struct session *session, int interrupt, int timeout) {
    if (!has_caller(listener, interrupt, timeout))
        return false;
    hear(listener, session);
    return true;
}

// A request that finds the process inside the allocator is dropped, so it is repeated. The process answers each number
// once.
const char *listener_ask(const struct listener *listener, struct session *session, pid_t pid) {
    static uint32_t number;
    number++;
    for (int tries = 0; tries < RETRIES; tries++) {
        const char *obstacle = process_watch_obstacle(pid);
        if (obstacle)
            return obstacle;
        if (!process_request_check(pid, (struct check_request){listener->name, number}))
            return strerror(errno);
        while (has_caller(listener, -1, RETRY_MS))
            if (hear(listener, session) == pid)
                return NULL;
    }
    return "it did not answer; it may be stopped, or belong to another user or network namespace";
}
