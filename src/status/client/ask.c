#include "status/client/ask.h"

#include "base/bits.h"
#include "findings/channel.h"
#include "inspect/processes.h"
#include "platform/os.h"
#include "status/client/find.h"

#include <poll.h>
#include <sys/time.h>
#include <unistd.h>

// A request is dropped while the allocator is locked, or waits while a collection runs.
#define ANSWER_PATIENCE (5 * NS_PER_S)
// Enough to mark a heap of tens of gigabytes.
#define MARK_PATIENCE (120 * NS_PER_S)
// For what is rare: a request that was dropped as another was being answered.
#define ASK_AGAIN NS_PER_S
// A smaller process has no growth to explain. Sparing it also spares shells and launchers, which may be about to exec.
#define LEAST_HEAP_TO_MARK MB
#define LEAST_MEMORY_TO_MARK (16 * MB)
// Marking this much takes a few tenths of a second at most.
#define MOST_TO_PAUSE_SPARINGLY (256 * MB)
// However often a monitor asks, marking for it takes at most a hundredth of one processor.
enum { REST_FACTOR = 100 };
enum { POLL_MS = 10 };
// A request takes in the result of a mark that has ended. The wait between two is this part of the time so far.
enum { BACK_OFF_DIVISOR = 8 };

static const char ended[] = "it has ended", silent[] = "it does not answer";

struct conversation {
    const struct inspected *process;
    struct found_beacon beacon;
    int listener; // for the facts, if memory cannot be read; else -1
    struct status_request request;
    struct facts *facts;
    uint64_t requested_at;    // 0 before the first request
    uint32_t requests_before; // how many the process had taken by then
};

// Returns NULL, or why the process must not be signalled. The signal would kill one that has no handler for it.
static const char *request(struct conversation *talk) {
    struct readiness now = inspect_readiness(talk->process->pid, talk->beacon.signal);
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
    bool sent = inspect_signal(talk->process->pid, talk->beacon.signal, STATUS_REQUEST_COOKIE, &talk->request);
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
            failure = request(talk);
        if (failure)
            return failure;
    }
    *talk->facts = fresh;
    facts_adopt(talk->facts);
    return NULL;
}

// The process reaps the copy before it says that the mark has ended, so none is left behind as a zombie.
static const char *mark(struct conversation *talk) {
    const struct status_marks *marks = &talk->facts->marks;
    // The first request only makes the process set up its record, from which the next number is known.
    uint32_t wanted = 0;
    for (uint64_t began = os_now();;) {
        bool is_own = marks->owner == talk->process->own_pid;
        if (is_own && !wanted)
            wanted = marks->number + 1;
        if (wanted && marks->number >= wanted && !marks->is_marking)
            return marks->failure;
        uint64_t now = os_now();
        bool is_marking = is_own && marks->is_marking;
        if (now - began > (is_marking ? MARK_PATIENCE : ANSWER_PATIENCE))
            return is_marking ? "marking takes too long" : silent;
        const char *failure = NULL;
        talk->request.mark = wanted % bit(MARK_NUMBER_BITS);
        if (was_heard(talk) && now - talk->requested_at > (now - began) / BACK_OFF_DIVISOR)
            failure = request(talk);
        poll(NULL, 0, POLL_MS);
        if (failure || (failure = refresh(talk)))
            return failure;
    }
}

static bool is_recent(const struct conversation *talk) {
    const struct status_marks *marks = &talk->facts->marks;
    const struct breakdown *last = &marks->latest;
    return marks->owner == talk->process->own_pid && last->finished_at &&
           inspect_now(talk->process) - last->finished_at < REST_FACTOR * (last->finished_at - last->began_at);
}

// Returns NULL, or why there is no fresh mark.
static const char *mark_if_due(struct conversation *talk, enum marking marking) {
    if (talk->beacon.face != FACE_PRELOAD)
        return "libgc marks only when it collects";
    if (marking == MARK_NEVER)
        return "none was asked for";
    uint64_t stacks = inspect_resident(talk->process, REGION_STACK);
    if (talk->facts->peak < LEAST_HEAP_TO_MARK &&
        stacks + inspect_resident(talk->process, REGION_ANONYMOUS) < LEAST_MEMORY_TO_MARK)
        return "the heap is small";
    if (marking == MARK_SPARINGLY && is_recent(talk))
        return NULL;
    talk->request.stack_pages = (uint32_t)(stacks / PAGE_BYTES);
    talk->request.must_not_pause = marking == MARK_SPARINGLY && talk->facts->in_use > MOST_TO_PAUSE_SPARINGLY;
    // Even a pause would fork, to try out a system call that the filter may forbid.
    if (!talk->facts->stats.concurrent_collections && process_may_die_of_fork(talk->process->pid))
        return "it is under a seccomp filter that may forbid a fork";
    return mark(talk);
}

const char *status_ask(const struct inspected *process, enum marking marking, struct answer *answer) {
    struct conversation talk = {.process = process, .listener = -1, .facts = &answer->facts};
    const char *failure = beacon_find(process, &talk.beacon);
    if (failure)
        return failure;
    if (process->memory < 0 && (talk.listener = channel_listen(&talk.request.reply_to)) < 0)
        return "its memory cannot be read, and there is no socket for it to answer on";
    failure = refresh(&talk);
    if (!failure)
        answer->not_marked_because = mark_if_due(&talk, marking);
    if (answer->facts.marks.owner != process->own_pid)
        answer->facts.marks = (struct status_marks){0};
    os_close(talk.listener);
    return failure;
}
