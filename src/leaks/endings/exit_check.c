#include "leaks/endings/exit_check.h"

#include "leaks/also/also.h"
#include "leaks/also/bad_calls.h"
#include "leaks/audit/audit.h"
#include "leaks/delivery/contact.h"
#include "leaks/delivery/delivery.h"
#include "leaks/delivery/self.h"
#include "leaks/endings/fatal.h"
#include "leaks/fork.h"
#include "leaks/growth/standing.h"
#include "leaks/roots.h"
#include "leaks/trace.h"
#include "platform/memory/memory.h"
#include "platform/os.h"

#include <stdio.h>
#include <stdlib.h>

// How long a check waits for threads that cannot be stopped just now. It is longer than any other check's pause is
// likely to be, and short enough that a process which can never be checked still ends promptly.
#define PATIENCE (3 * NS_PER_S)

__attribute__((weak, visibility("default"))) int __lsan_is_turned_off(void);

static const struct options *options;
static int finished_process; // has made its last check

struct check {
    struct check_item item;
    struct findings_reply reply;
};

static bool is_finished(void) {
    return RELAXED_LOAD(finished_process) == os_process_id();
}

// False if the check comes after the last.
static bool claim(const struct check *check) {
    if (check->item.occasion == OCCASION_CALL)
        return true;
    return __atomic_exchange_n(&finished_process, os_process_id(), __ATOMIC_RELAXED) != os_process_id();
}

// The other threads stay stopped until the report is out: the program's destructors have run, and they may crash.
static void check_and_deliver(void *argument) {
    struct check *check = argument;
    if (check->item.signal)
        leak_roots_stay_stopped();
    if (!claim(check))
        return;
    struct groups groups = {0};
    struct findings findings = {.check = check->item, .groups = &groups};
    findings.check.moment.resident_bytes = self_resident_bytes();
    findings.check.also = check->item.occasion == OCCASION_EXIT ? options->also : 0;
    // The reachable blocks that --also finds serve as the profile too.
    bool profiled = (options->pprof_file[0] || options->html_file[0]) && !(findings.check.also & ALSO_REACHABLE);
    if (check->item.occasion == OCCASION_AUDIT)
        audit_conclude(&findings);
    else
        findings.failure = trace_lost(&groups, &findings.check.moment.live, profiled);
    bad_calls_add_all(&groups);
    if (findings.check.also && !findings.failure)
        findings.failure = also_add_findings(&groups);
    check->reply = deliver(&findings);
    groups_free(&groups);
}

static void deliver_failure(struct check *check, const char *failure) {
    uint64_t signals = os_block_signals();
    if (claim(check))
        check->reply = deliver(&(struct findings){.check = check->item, .failure = failure});
    os_restore_signals(signals);
}

// Returns false if the world did not stop and the vantage has no patience.
static bool make_check(struct check *check, struct vantage vantage) {
    bool last = check->item.occasion != OCCASION_CALL;
    if (standing_get() == NOTICE_OWN_MALLOC) {
        if (!contact_reporter()) // which knows already
            deliver_failure(check, OWN_MALLOC_REASON);
        return true;
    }
    if (check->item.occasion != OCCASION_AUDIT && __lsan_is_turned_off && __lsan_is_turned_off()) {
        if (last)
            standing_end(NOTICE_WAIVED);
        return true;
    }
    const char *failure = leak_roots_enter(vantage, check_and_deliver, check);
    if (failure && vantage.patience)
        deliver_failure(check, failure);
    return !failure || vantage.patience;
}

static bool make_last_check(struct check *check, struct vantage vantage) {
    if (is_finished())
        return true;
    check->item.occasion = options->mode == MODE_AUDIT ? OCCASION_AUDIT : OCCASION_EXIT;
    if (options->mode == MODE_AUDIT)
        audit_stop_collecting();
    if (vantage.patience)
        delivery_make_room();
    return make_check(check, vantage);
}

bool exit_check_at_signal(int number, const void *context, bool insist) {
    struct vantage vantage = {context ? FROM_SIGNAL : FROM_PROGRAM, context, .patience = insist ? PATIENCE : 0};
    return make_last_check(&(struct check){.item.signal = (uint32_t)number}, vantage);
}

int watch_exit(int status) {
    if (!options)
        return status;
    if (!fork_is_watched()) {
        // A child of vfork has nothing of its own to lose.
        if (!memory_is_parents())
            standing_end(NOTICE_CLONED);
        return status;
    }
    fatal_deliver_deferred();
    struct check check = {0};
    make_last_check(&check, (struct vantage){FROM_PROGRAM, .patience = PATIENCE});
    return (uint8_t)status || !check.reply.status ? status : check.reply.status;
}

bool watch_check_now(void) {
    struct check check = {.item.occasion = OCCASION_CALL};
    if (options && options->mode == MODE_LEAKS && fork_is_watched() && standing_get() == NOTICE_WATCHED)
        make_check(&check, (struct vantage){FROM_PROGRAM, .patience = PATIENCE});
    return check.reply.failed;
}

// Registered before the program starts, this runs after its exit handlers and destructors. fcloseall is exit's own
// flush, which waits for no lock. glibc lets a handler call exit, and goes on with the new status.
static void at_exit(int status, void *unused) {
    (void)unused;
    if (fork_is_watched())
        fcloseall();
    int final = watch_exit(status);
    if (final != status)
        exit(final);
}

void exit_check_start(const struct options *chosen) {
    options = chosen;
    on_exit(at_exit, NULL);
}
