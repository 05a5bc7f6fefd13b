#include "leaks/growth/standing.h"

#include "base/print.h"
#include "leaks/delivery/contact.h"
#include "leaks/delivery/self.h"
#include "leaks/endings/fatal.h"
#include "leaks/growth/live.h"
#include "leaks/watch.h"

// Constant after the start, but for watch_lose_sight.
static enum notice_kind standing = NOTICE_SKIPPED;
static char command[NOTICE_TEXT_BYTES];

void standing_start(enum notice_kind chosen) {
    standing = chosen;
    self_command_line(command, sizeof command);
    if (!command[0])
        print_to(command, sizeof command, "%s", self_invoked_as());
    contact_notify(&(struct notice){.kind = standing}, command);
}

void standing_after_fork(void) {
    contact_notify(&(struct notice){.kind = standing, .forked = true}, command);
}

void watch_lose_sight(void) {
    enum notice_kind watched = NOTICE_WATCHED;
    if (__atomic_compare_exchange_n(&standing, &watched, NOTICE_OWN_MALLOC, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        contact_notify(&(struct notice){.kind = NOTICE_OWN_MALLOC}, command);
}

enum notice_kind standing_get(void) {
    return standing;
}

void standing_command_line(char *text, size_t capacity) {
    self_command_line(text, capacity);
    if (!text[0])
        print_to(text, capacity, "%s", command);
}

void standing_end(enum notice_kind why) {
    if (standing != NOTICE_SKIPPED)
        contact_notify(&(struct notice){.kind = why}, command);
}

void watch_before_exec(const char *path) {
    fatal_deliver_deferred();
    contact_notify(&(struct notice){.kind = NOTICE_EXEC}, path ? path : "");
    live_before_exec();
}

void watch_exec_failed(void) {
    live_exec_failed();
    contact_notify(&(struct notice){.kind = NOTICE_EXEC_FAILED}, "");
}

void watch_spawned(int child, const char *path) {
    contact_notify(&(struct notice){.kind = NOTICE_SPAWNED, .child = (uint32_t)child}, path);
}
