#include "collector/notice.h"

#include "base/print.h"
#include "platform/arch/cpu.h"
#include "platform/process/standard_error.h"

enum state { UNSAID, BEING_NOTED, PENDING, SAID };

static struct {
    enum state state;
    const char *format, *detail;
} notices[NOTICES];

void notice_start(void) {
    standard_error_remember();
}

static bool advance(enum notice notice, enum state from) {
    return RELAXED_LOAD(notices[notice].state) == from &&
           __atomic_compare_exchange_n(&notices[notice].state, &from, from + 1, false, __ATOMIC_ACQ_REL,
                                       __ATOMIC_RELAXED);
}

void notice_give(enum notice notice, const char *format, const char *detail) {
    if (!advance(notice, UNSAID))
        return;
    notices[notice].format = format;
    notices[notice].detail = detail;
    advance(notice, BEING_NOTED);
}

void notice_print_pending(void) {
    for (enum notice notice = 0; notice < NOTICES; notice++)
        if (advance(notice, PENDING) && standard_error_is_for_messages())
            print_warning(notices[notice].format, notices[notice].detail);
}
