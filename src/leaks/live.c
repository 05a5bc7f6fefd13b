#include "leaks/live.h"

#include "collector/whole_process.h"
#include "leaks/delivery.h"
#include "leaks/depot.h"
#include "leaks/fork.h"
#include "leaks/roots.h"
#include "leaks/trace.h"
#include "platform/channel.h"
#include "platform/memory.h"
#include "platform/os.h"
#include "platform/spawn.h"
#include "platform/stop.h"

#include <string.h>

// What the last check that was heard found. Each copy writes it for the next.
struct history {
    uint32_t checks;
    struct site_item sites[];
};

// Changed only while the world is stopped. At most one copy runs at a time.
static struct {
    struct check_request answered;
    int copy; // the last one, until it is reaped
    struct history *history;
    size_t history_bytes;
} live;

static bool extend_history(void) {
    size_t needed = sizeof(struct history) + (depot_site_count() + 1) * sizeof(struct site_item);
    if (needed <= live.history_bytes)
        return true;
    size_t bytes = round_up(2 * needed, PAGE_BYTES);
    struct history *larger = spawn_shared_memory(bytes);
    if (!larger)
        return false;
    if (live.history) {
        memcpy(larger, live.history, live.history_bytes);
        memory_unmap((uintptr_t)live.history, live.history_bytes);
    }
    live.history = larger;
    live.history_bytes = bytes;
    return true;
}

static void record_history(const struct groups *groups) {
    live.history->checks++;
    memset(live.history->sites, 0, (depot_site_count() + 1) * sizeof(struct site_item));
    for (const struct group_item *group = groups->items + 1; group <= groups->items + groups->count; group++)
        if (group->kind < SITE_KINDS)
            tally_add(&live.history->sites[group->source].before[group->kind], group->tally);
}

// It connects first, so that the one who asked knows to wait, and a stranger costs no more than the fork.
static _Noreturn void check_in_copy(uint64_t name, int process) {
    int socket = channel_connect(name);
    if (socket < 0)
        spawn_exit(0);
    struct groups groups = {0};
    struct findings findings = {
        .check = {.pid = (uint32_t)process, .occasion = OCCASION_LIVE, .number = live.history->checks + 1},
        .groups = &groups,
        .failure = process_after_fork(),
        .history = live.history->sites};
    if (!findings.failure)
        findings.failure = trace_lost(&groups);
    if (!findings.failure)
        findings.failure = trace_reachable(&groups);
    if (deliver_to(socket, &findings, &(struct findings_reply){0}) && !findings.failure && groups.count)
        record_history(&groups);
    spawn_exit(0);
}

static bool is_answered(const struct check_request *request) {
    return request->name == live.answered.name && request->number == live.answered.number;
}

static void fork_copy(void *argument) {
    const struct check_request *request = argument;
    if (is_answered(request) || (live.copy > 0 && !spawn_reap(live.copy, false)))
        return;
    int process = os_process_id();
    live.copy = extend_history() ? spawn_copy() : -1;
    if (live.copy == 0)
        check_in_copy(request->name, process);
    if (live.copy > 0)
        live.answered = *request;
}

// A request that cannot be met just now is dropped, and will be repeated.
static bool on_signal(siginfo_t *info, void *context) {
    if (info->si_code != SI_TIMER || info->si_errno != CHECK_REQUEST_COOKIE)
        return false;
    struct check_request request = {(uintptr_t)info->si_value.sival_ptr, (uint32_t)info->si_pid};
    if (fork_is_watched() && !is_answered(&request))
        leak_roots_enter(FROM_SIGNAL, context, 0, fork_copy, &request);
    return true;
}

void live_start(void) {
    stop_on_other_signal = on_signal;
    if (stop_install(STOP_SIGNAL_RESERVED, true))
        spawn_leave_mark(WATCHED_MAPPING);
}

void live_reclaim_signal(void) {
    if (stop_on_other_signal)
        stop_install(STOP_SIGNAL_RESERVED, true);
}

void live_after_fork(void) {
    if (live.history)
        memory_unmap((uintptr_t)live.history, live.history_bytes);
    memset(&live, 0, sizeof live);
}
