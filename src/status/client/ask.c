#include "status/client/ask.h"

#include "base/bits.h"
#include "findings/channel.h"
#include "platform/os.h"
#include "status/client/find.h"

#include <poll.h>
#include <sys/time.h>
#include <unistd.h>

// A request is dropped while the allocator is locked, or waits while a collection runs.
#define ANSWER_PATIENCE (5 * NS_PER_S)
// Enough to mark a heap of tens of gigabytes.
#define CENSUS_PATIENCE (120 * NS_PER_S)
// For what is rare: a request that was dropped as another was being answered, or a copy that was killed.
#define ASK_AGAIN NS_PER_S
// A smaller heap explains no growth. Sparing it also spares shells and launchers, which may be about to exec.
#define LEAST_HEAP_TO_MARK MB
// However often a monitor asks, marking for it takes at most a hundredth of one processor.
enum { REST_FACTOR = 100 };
enum { POLL_MS = 10 };

static const char ended[] = "it has ended", silent[] = "it does not answer";

struct conversation {
    const struct inspected *process;
    struct found_beacon beacon;
    int listener;  // for the facts, if memory cannot be read; else -1
    uint64_t name; // the listener's; else 0
    struct facts *facts;
    uint64_t requested_at;    // 0 before the first request
    uint32_t requests_before; // how many the process had taken by then
};

// Returns NULL, or why the process must not be signalled. The signal would kill one that has no handler for it.
static const char *request(struct conversation *talk, uint32_t census) {
    struct readiness now = inspect_readiness(talk->process, talk->beacon.signal);
    if (now.ended)
        return ended;
    if (now.stopped)
        return "it is stopped";
    if (!now.handles_signal)
        return "it takes no requests";
    // A sandbox that the program built for itself, which ends collection, may punish any system call of the answer.
    if (talk->listener >= 0 ? now.has_more_filters : now.has_seccomp_filter && talk->facts->stats.stopped_because)
        return "it is under a seccomp filter";
    if (now.signal_is_pending)
        return NULL;
    talk->requested_at = os_now();
    talk->requests_before = talk->facts->beacon.requests;
    bool sent = inspect_signal(talk->process, talk->beacon.signal, STATUS_REQUEST_COOKIE, census, talk->name);
    return sent ? NULL : "it cannot be signalled";
}

// If not, another handler may have the signal, and each request would cut the program's waits short for nothing.
static bool was_heard(const struct conversation *talk) {
    return !talk->requested_at || talk->facts->beacon.requests != talk->requests_before;
}

static bool read_outside(void *process, void *to, const void *from, size_t size) {
    return inspect_read(process, to, (uintptr_t)from, size);
}

// Anyone can connect to the listener.
static bool receive(const struct conversation *talk, struct facts *facts) {
    if (poll(&(struct pollfd){.fd = talk->listener, .events = POLLIN}, 1, POLL_MS) != 1)
        return false;
    int socket = accept4(talk->listener, NULL, NULL, SOCK_CLOEXEC);
    struct timeval patience = {.tv_sec = ANSWER_PATIENCE / NS_PER_S};
    struct ucred peer;
    bool received = channel_peer(socket, &peer) && peer.pid == talk->process->pid &&
                    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
                    channel_receive(socket, facts, sizeof *facts);
    os_close(socket);
    return received;
}

// Leaves the facts as they were if it fails.
static const char *refresh(struct conversation *talk) {
    struct facts fresh;
    if (talk->listener < 0 && !facts_gather(&fresh, talk->beacon.address, read_outside, (void *)talk->process))
        return ended;
    for (uint64_t began = os_now(); talk->listener >= 0 && !receive(talk, &fresh);) {
        const char *failure = os_now() - began < ANSWER_PATIENCE ? NULL : silent;
        if (!failure && (was_heard(talk) || os_now() - talk->requested_at > ASK_AGAIN))
            failure = request(talk, 0);
        if (failure)
            return failure;
    }
    *talk->facts = fresh;
    facts_adopt(talk->facts);
    return NULL;
}

// A request of any kind makes the process reap a copy that has ended, so none is left behind as a zombie.
static const char *take_census(struct conversation *talk) {
    const struct status_census *census = &talk->facts->census;
    // The first request only makes the process set up its record, from which the next number is known.
    uint32_t wanted = 0;
    for (uint64_t began = os_now();;) {
        bool is_own = census->owner == talk->process->own_pid;
        if (is_own && !wanted)
            wanted = census->number + 1;
        bool has_begun = wanted && census->number >= wanted;
        if (has_begun && census->finished && !census->copy.id)
            return census->failure;
        uint64_t now = os_now();
        bool is_marking = is_own && census->copy.id;
        if (now - began > (is_marking ? CENSUS_PATIENCE : ANSWER_PATIENCE))
            return is_marking ? "marking takes too long" : silent;
        const char *failure = NULL;
        if (was_heard(talk) && (!is_marking || census->finished || now - talk->requested_at > ASK_AGAIN))
            failure = request(talk, wanted);
        poll(NULL, 0, POLL_MS);
        if (failure || (failure = refresh(talk)))
            return failure;
    }
}

static bool is_recent(const struct conversation *talk) {
    const struct status_census *last = &talk->facts->census;
    bool is_complete = last->owner == talk->process->own_pid && !last->copy.id && last->finished && !last->failure;
    return is_complete &&
           inspect_now(talk->process) - last->finished_at < REST_FACTOR * (last->finished_at - last->began_at);
}

// Returns NULL, or why there is no census.
static const char *get_census(struct conversation *talk, bool sparingly) {
    if (talk->beacon.face != FACE_PRELOAD)
        return "libgc marks only when it collects";
    if (talk->facts->peak < LEAST_HEAP_TO_MARK)
        return "the heap is small";
    // A filter that kills for clone is a mistake under Gleaner, but being asked must not be what brings it to light.
    struct readiness now = inspect_readiness(talk->process, talk->beacon.signal);
    if (now.has_more_filters && !now.has_threads && !talk->facts->stats.concurrent_collections)
        return "it is under a seccomp filter that may forbid a fork";
    return sparingly && is_recent(talk) ? NULL : take_census(talk);
}

const char *status_ask(const struct inspected *process, bool sparingly, struct answer *answer) {
    struct conversation talk = {.process = process, .listener = -1, .facts = &answer->facts};
    const char *failure = beacon_find(process, &talk.beacon);
    if (failure)
        return failure;
    if (process->memory < 0 && (talk.listener = channel_listen(&talk.name)) < 0)
        return "its memory cannot be read, and there is no socket for it to answer on";
    failure = refresh(&talk);
    if (!failure)
        answer->not_marked_because = get_census(&talk, sparingly);
    os_close(talk.listener);
    return failure;
}
