#include "leaks/exit_check.h"

#include "leaks/audit.h"
#include "leaks/delivery.h"
#include "leaks/fork.h"
#include "leaks/roots.h"
#include "leaks/trace.h"
#include "platform/os.h"

#include <stdio.h>
#include <stdlib.h>

#define PATIENCE (3 * NS_PER_S)

__attribute__((weak, visibility("default"))) int __lsan_is_turned_off(void);

static enum mode mode;
static int finished_process;

struct check {
    enum occasion occasion;
    struct findings_reply reply;
};

// The other threads stay stopped until the report is out: after the program's destructors they are living on
// borrowed time.
static void check_and_deliver(void *argument) {
    struct check *check = argument;
    if (check->occasion != OCCASION_CALL) {
        if (finished_process == os_process_id())
            return;
        finished_process = os_process_id();
    }
    struct groups groups = {0};
    struct findings findings = {.check.occasion = check->occasion, .groups = &groups};
    if (check->occasion == OCCASION_AUDIT)
        audit_conclude(&findings);
    else
        findings.failure = trace_lost(&groups);
    check->reply = deliver(&findings);
    groups_free(&groups);
}

static struct findings_reply make_check(enum occasion occasion) {
    struct check check = {.occasion = occasion};
    if (occasion != OCCASION_AUDIT && __lsan_is_turned_off && __lsan_is_turned_off())
        return check.reply;
    const char *failure = leak_roots_enter(FROM_PROGRAM, NULL, PATIENCE, check_and_deliver, &check);
    if (failure && finished_process != os_process_id()) {
        uint64_t signals = os_block_signals();
        deliver(&(struct findings){.check.occasion = occasion, .failure = failure});
        os_restore_signals(signals);
    }
    return check.reply;
}

int watch_exit(int status) {
    if (!fork_is_watched() || finished_process == os_process_id())
        return status;
    if (mode == MODE_AUDIT)
        audit_stop_collecting();
    delivery_make_room();
    struct findings_reply reply = make_check(mode == MODE_AUDIT ? OCCASION_AUDIT : OCCASION_EXIT);
    return (uint8_t)status || !reply.status ? status : reply.status;
}

bool watch_check_now(void) {
    return fork_is_watched() && mode == MODE_LEAKS && make_check(OCCASION_CALL).failed;
}

// Registered before the program starts, this runs after its exit handlers and destructors. fcloseall is exit's own
// flush, which waits for no lock. glibc lets a handler call exit, and goes on with the new status.
static void at_exit(int status, void *unused) {
    (void)unused;
    if (!fork_is_watched())
        return;
    fcloseall();
    int final = watch_exit(status);
    if (final != status)
        exit(final);
}

void exit_check_start(enum mode chosen) {
    mode = chosen;
    leak_roots_start();
    on_exit(at_exit, NULL);
}
