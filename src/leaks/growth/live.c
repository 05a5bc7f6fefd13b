#include "leaks/growth/live.h"

#include "collector/whole_process.h"
#include "findings/channel.h"
#include "leaks/delivery/contact.h"
#include "leaks/delivery/delivery.h"
#include "leaks/delivery/self.h"
#include "leaks/delivery/spawn.h"
#include "leaks/fork.h"
#include "leaks/growth/estimate.h"
#include "leaks/growth/history.h"
#include "leaks/growth/standing.h"
#include "leaks/roots.h"
#include "leaks/trace.h"
#include "platform/os.h"
#include "platform/threads/signal_action.h"
#include "platform/threads/stop.h"
#include "platform/threads/tasks.h"

// Changed only while the world is stopped, or has one thread. At most one copy runs at a time.
static struct {
    bool started, reclaiming;
    struct signal_action before_exec; // a handler only while the signal is ignored
    bool (*earlier_hook)(siginfo_t *info, void *context);
    struct check_request answered;
    int copy; // the last one, until it is reaped
} live;

static const char *examine(struct groups *groups, struct moment *moment) {
    if (standing_get() == NOTICE_OWN_MALLOC)
        return OWN_MALLOC_REASON;
    const char *failure = process_after_fork();
    if (failure)
        return failure;
    if (live.reclaiming)
        failure = estimate_all(groups, &moment->reclaimed);
    else if (!(failure = trace_lost(groups, NULL, false)))
        failure = trace_reachable(groups, trace_weigh_exactly);
    moment->live = groups_total(groups, GROUP_REACHABLE);
    return failure;
}

// It connects before it marks, so that the one who asked knows to wait, and a stranger costs no more than the fork.
static _Noreturn void check_in_copy(uint64_t asker, struct check_item check) {
    contact_borrow_proc(asker);
    int socket = channel_connect(asker);
    if (socket < 0)
        spawn_exit(0);
    struct groups groups = {0};
    struct findings findings = {.check = check, .groups = &groups};
    findings.failure = examine(&groups, &findings.check.moment);
    if (deliver_to(socket, &findings, &(struct findings_reply){0}) && !findings.failure)
        history_record(&groups, &findings.check.moment);
    spawn_exit(0);
}

static bool is_answered(const struct check_request *request) {
    return request->name == live.answered.name && request->number == live.answered.number;
}

static void fork_copy(void *argument) {
    const struct check_request *request = argument;
    if (is_answered(request) || (live.copy > 0 && !spawn_reap(live.copy, false)) || !history_prepare())
        return;
    struct check_item check = {.pid = (uint32_t)os_process_id(),
                               .occasion = OCCASION_LIVE,
                               .number = history_get()->checks + 1,
                               .moment.resident_bytes = self_resident_bytes(),
                               .reclaiming = live.reclaiming};
    live.copy = spawn_copy();
    if (live.copy == 0)
        check_in_copy(request->name, check);
    if (live.copy > 0)
        live.answered = *request;
}

// A request that cannot be met just now is dropped, and will be repeated.
static bool on_signal(siginfo_t *info, void *context) {
    if (info->si_code != SI_TIMER || info->si_errno != CHECK_REQUEST_COOKIE)
        return live.earlier_hook && live.earlier_hook(info, context);
    struct check_request request = {(uintptr_t)info->si_value.sival_ptr, (uint32_t)info->si_pid};
    if (fork_is_watched() && !is_answered(&request))
        leak_roots_enter((struct vantage){FROM_SIGNAL, context, .asker = request.name}, fork_copy, &request);
    return true;
}

void live_start(bool reclaiming) {
    live.started = true;
    live.reclaiming = reclaiming;
    live.earlier_hook = stop_on_other_signal;
    stop_on_other_signal = on_signal;
    if (stop_install(STOP_SIGNAL_RESERVED, true))
        spawn_leave_mark(WATCHED_MAPPING);
}

void live_before_exec(void) {
    if (live.started && fork_is_watched() && tasks_count() == 1)
        signal_action_swap(STOP_SIGNAL_RESERVED, &(struct signal_action){.plain = SIG_IGN}, &live.before_exec);
}

void live_exec_failed(void) {
    if (signal_action_is_handler(&live.before_exec))
        signal_action_swap(STOP_SIGNAL_RESERVED, &live.before_exec, NULL);
    live.before_exec.plain = SIG_DFL;
}

void live_after_fork(void) {
    history_after_fork();
    live.answered = (struct check_request){0};
    live.copy = 0;
}
