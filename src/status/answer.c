#include "status/answer.h"

#include "base/meta.h"
#include "findings/channel.h"
#include "heap/heap.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/seccomp/filter.h"
#include "platform/threads/stop.h"
#include "status/facts.h"

#include <errno.h>
#include <string.h>

static struct {
    struct beacon *beacon;
    request_taker *take_request;
    bool (*next_handler)(siginfo_t *info, void *context);
    // The process in which a thread is answering, or 0. A flag would stay set for good in the child of a fork.
    int answering;
} status;

static bool read_here(void *context, void *to, const void *from, size_t size) {
    (void)context;
    memcpy(to, from, size);
    return true;
}

static void send_facts(uint64_t name) {
    static struct facts facts; // too big for a signal's stack
    int socket = channel_connect(name);
    if (socket >= 0 && facts_gather(&facts, status.beacon, read_here, NULL))
        channel_send(socket, &facts, sizeof facts);
    os_close(socket);
}

// The kernel lets only the same user or root send the signal. A request that cannot be met just now is dropped, and
// will be repeated.
static bool on_signal(siginfo_t *info, void *context) {
    if (info->si_code != SI_TIMER || info->si_errno != STATUS_REQUEST_COOKIE)
        return status.next_handler && status.next_handler(info, context);
    __atomic_fetch_add(&status.beacon->requests, 1, __ATOMIC_RELAXED);
    int process = os_process_id();
    if (__atomic_exchange_n(&status.answering, process, __ATOMIC_ACQUIRE) == process)
        return true;
    int program_errno = errno;
    struct status_request request;
    memcpy(&request, (const char *)info + offsetof(siginfo_t, si_pid), sizeof request);
    if (status.take_request)
        status.take_request(&request);
    if (request.reply_to && !filter_is_programs_own())
        send_facts(request.reply_to);
    errno = program_errno;
    __atomic_store_n(&status.answering, 0, __ATOMIC_RELEASE);
    return true;
}

void status_start(struct beacon *beacon, enum mode mode, request_taker *take_request) {
    beacon->mode = (int32_t)mode;
    beacon->in_use = &heap.in_use;
    beacon->peak = &heap.peak;
    beacon->limit = &heap.limit;
    const struct zone *zone = meta_zone();
    beacon->heap_begin = zone->heap;
    beacon->heap_end = zone->heap + zone->heap_bytes;
    beacon->metadata_begin = zone->metadata;
    beacon->metadata_end = zone->metadata + zone->metadata_bytes;
    __atomic_store_n(&beacon->stats, &stats, __ATOMIC_RELEASE);

    status.beacon = beacon;
    status.take_request = take_request;
    status.next_handler = stop_on_other_signal;
    stop_on_other_signal = on_signal;
}
