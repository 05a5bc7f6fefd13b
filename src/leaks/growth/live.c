#include "leaks/growth/live.h"

#include "base/meta.h"
#include "collector/collector.h"
#include "collector/snapshot/copy.h"
#include "collector/whole_process.h"
#include "findings/channel.h"
#include "leaks/delivery/contact.h"
#include "leaks/delivery/delivery.h"
#include "leaks/delivery/self.h"
#include "leaks/delivery/spawn.h"
#include "leaks/fork.h"
#include "leaks/growth/live_check.h"
#include "leaks/growth/outside.h"
#include "leaks/growth/sample.h"
#include "leaks/resources/resources.h"
#include "leaks/roots.h"
#include "platform/os.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"
#include "platform/threads/signal_action.h"
#include "platform/threads/stop.h"
#include "platform/threads/tasks.h"

#include <string.h>

// The longest wait for the reporter at any one step. Even a copy must not wait for ever, as it keeps the collector
// from making one.
enum { PROGRAM_PATIENCE_S = 2, COPY_PATIENCE_S = 30 };
// A pause that has failed this often for one request is not going to work, and the asker is told why.
enum { MOST_FAILED_PAUSES = 20 };

// Under the collector's lock, but for the first group, which changes while there is one thread.
static struct {
    bool reclaiming;
    struct signal_action before_exec; // a handler only while the signal is ignored
    bool (*earlier_hook)(siginfo_t *info, void *context);

    bool expects_requests, is_prepared;
    struct check_request request; // the latest
    bool answered;
    unsigned failed_pauses;
    struct live_check check;
    struct copy copy;
} live;

// A copy may die of a call that a seccomp filter forbids, but the program must not.
static int connect_from_program(void) {
    static const short calls[] = {SYS_socket, SYS_connect, SYS_setsockopt, SYS_sendto, SYS_recvfrom};
    for (size_t i = 0; i < COUNT_OF(calls); i++)
        if (!filter_allows(calls[i]))
            return -1;
    return channel_connect_within(live.request.name, PROGRAM_PATIENCE_S);
}

// It connects before it marks, so that the one who asked knows to wait, and a stranger costs no more than the fork.
static void examine(void *sizes, bool in_copy) {
    int socket = in_copy ? channel_connect_within(live.request.name, COPY_PATIENCE_S) : connect_from_program();
    if (socket >= 0)
        live_check_make(&live.check, sizes, socket);
}

static void refuse(const char *failure) {
    live.answered = true;
    deliver_refusal(connect_from_program(), live.check.item, failure);
}

// A copy that has failed may do so again, so the next try is made in the pause.
static void begin_check(void *unused) {
    (void)unused;
    if (live.answered || live.copy.state == COPY_RUNNING)
        return;
    if (!history_prepare()) {
        refuse("no memory is left for the check");
        return;
    }
    live.check.item.number = history_get()->checks + 1;
    live.check.item.moment.resident_bytes = self_resident_bytes();
    struct sizes *sizes = history_new_sizes();
    const char *failure = NULL;
    if (sizes && resources_elude_copies() && !copy_is_running() && !(failure = process_list_again()))
        outside_measure(sizes);
    if (failure)
        live.copy = (struct copy){.state = COPY_FAILED, .failure = failure};
    else if (live.copy.state == COPY_FAILED)
        copy_examine_in_pause(&live.copy, examine, sizes);
    else
        copy_examine(&live.copy, examine, sizes);
    history_free_sizes(sizes);
    if (live.copy.state == COPY_FAILED)
        refuse(live.copy.failure);
}

// The metadata's lock may be this very thread's.
static bool prepare(void) {
    if (!live.is_prepared && meta_try_lock()) {
        meta_unlock();
        if (live.reclaiming && sample_began_late())
            leak_roots_start();
        live.is_prepared = live.expects_requests = true;
        resources_track(TRACK_SAMPLE);
        live.check.begins_sampling = live.reclaiming && sample_begin();
    }
    return live.is_prepared;
}

// Returns whether a check is due. Any request reaps a copy that has ended.
static bool take(struct check_request request, bool wants_check) {
    if (copy_poll(&live.copy) == COPY_RUNNING || !wants_check || !prepare())
        return false;
    if (request.name != live.request.name || request.number != live.request.number) {
        live.request = request;
        live.answered = false;
        live.failed_pauses = 0;
        live.copy = (struct copy){0};
        live.check.item = (struct check_item){
            .pid = (uint32_t)os_process_id(), .occasion = OCCASION_LIVE, .reclaiming = live.reclaiming};
    }
    live.answered |= live.copy.state == COPY_DONE;
    return !live.answered;
}

static void answer(struct check_request request, bool wants_check, void *context) {
    if (!fork_is_watched() || !collector_try_lock())
        return;
    bool due = take(request, wants_check);
    collector_unlock();
    struct vantage vantage = {FROM_SIGNAL, context, .asker = request.name};
    const char *failure = due ? leak_roots_enter(vantage, begin_check, NULL) : NULL;
    if (!failure || failure == collector_heap_is_busy || !collector_try_lock())
        return;
    if (++live.failed_pauses == MOST_FAILED_PAUSES)
        refuse(failure);
    collector_unlock();
}

// A request that cannot be met just now is dropped, and will be repeated.
static bool on_signal(siginfo_t *info, void *context) {
    if (info->si_code != SI_TIMER || (info->si_errno != CHECK_REQUEST_COOKIE && info->si_errno != REAP_REQUEST_COOKIE))
        return live.earlier_hook && live.earlier_hook(info, context);
    int program_errno = errno;
    struct check_request request;
    memcpy(&request, (const char *)info + offsetof(siginfo_t, si_pid), sizeof request);
    answer(request, info->si_errno == CHECK_REQUEST_COOKIE, context);
    errno = program_errno;
    return true;
}

void live_start(bool reclaiming) {
    live.reclaiming = reclaiming;
    live.earlier_hook = stop_on_other_signal;
    stop_on_other_signal = on_signal;
}

void live_advertise(void) {
    live.expects_requests = true;
    if (stop_install(STOP_SIGNAL_RESERVED, true))
        spawn_leave_mark(WATCHED_MAPPING);
}

void live_before_exec(void) {
    if (RELAXED_LOAD(live.expects_requests) && fork_is_watched() && tasks_count() == 1)
        signal_action_swap(STOP_SIGNAL_RESERVED, &(struct signal_action){.plain = SIG_IGN}, &live.before_exec);
}

void live_exec_failed(void) {
    if (signal_action_is_handler(&live.before_exec))
        signal_action_swap(STOP_SIGNAL_RESERVED, &live.before_exec, NULL);
    live.before_exec.plain = SIG_DFL;
}

void live_after_fork(void) {
    if (!live.is_prepared)
        return;
    history_after_fork();
    live.request = (struct check_request){0};
    live.check.begins_sampling = false;
}
