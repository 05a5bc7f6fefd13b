#include "platform/process/rings.h"

#include "platform/arch/cpu.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

// IORING_ENTER_REGISTERED_RING, which is older than rings in the program's memory, and the last place that it can name.
enum { BY_REGISTERED_PLACE = 1 << 4, LAST_PLACE = 15 };

static bool asking, used;

void rings_begin_asking(void) {
    filter_look_again();
    // A program that may not make this call has no use for a ring.
    RELAXED_STORE(asking, !RELAXED_LOAD(used) && filter_allows(SYS_io_uring_enter));
}

void rings_ask(void) {
    if (!RELAXED_LOAD(asking))
        return;
    // Nothing is submitted or waited for. A thread that has never had a ring has no table of places, and gets EINVAL.
    long result = SYS_CALL(SYS_io_uring_enter, LAST_PLACE, 0, 0, BY_REGISTERED_PLACE, NULL, 0);
    if (result >= 0 || result == -EBADF || result == -EBADFD)
        RELAXED_STORE(used, true);
}

bool rings_are_used(void) {
    return RELAXED_LOAD(used);
}
