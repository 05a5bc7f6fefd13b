#include "seccomp.h"

#include "../shim.h"
#include "pins.h"
#include "rights.h"
#include "settle.h"

#include "collector/collector.h"
#include "collector/whole_process.h"
#include "platform/arch/divert.h"
#include "platform/clock.h"
#include "platform/compat.h"
#include "platform/elf/symbols.h"
#include "platform/memory/memory.h"
#include "platform/seccomp/filter.h"

#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

bool seccomp_is_installing(long number, long operation) {
    if (number == SYS_seccomp)
        return (int)operation == SECCOMP_SET_MODE_STRICT || (int)operation == SECCOMP_SET_MODE_FILTER;
    return number == SYS_prctl && (int)operation == PR_SET_SECCOMP;
}

long seccomp_install(long number, long operation, long mode_or_flags, long program) {
    // The filter of a child of vfork is nothing to its parent, whose memory this is.
    if (!shim_start() || memory_is_parents())
        return NEXT(syscall)(number, operation, mode_or_flags, program, 0L, 0L);
    bool strict =
        number == SYS_seccomp ? (int)operation == SECCOMP_SET_MODE_STRICT : mode_or_flags == SECCOMP_MODE_STRICT;
    bool gives_descriptor = number == SYS_seccomp && (mode_or_flags & SECCOMP_FILTER_FLAG_NEW_LISTENER);
    // A filter can be put on every thread at once, so a pause that is under way must end first. The collector's lock
    // is not kept: letting it go takes calls that the filter may forbid.
    static struct pins_lock turn;
    pins_take_turn(&turn);
    process_hold_off(true);
    settle_begin();
    collector_lock();
    collector_settle();
    collector_unlock();
    long outcome = NEXT(syscall)(number, operation, mode_or_flags, program, 0L, 0L);
    if (outcome == 0 || (outcome > 0 && gives_descriptor)) {
        filter_note(strict ? NULL : (const struct sock_fprog *)program);
        if (!filter_passes(SYS_clock_gettime, (const long[6]){CLOCK_MONOTONIC}))
            clock_avoid_counter();
    }
    settle_end();
    process_hold_off(false);
    pins_end_turn(&turn);
    return outcome;
}

static int install_by_prctl(int option, long mode, long program) {
    return (int)seccomp_install(SYS_prctl, option, mode, program);
}

void prctl_notice(int option, long setting, long address, long size) {
    enum { NAME_MAPPING = 0x53564d41 }; // PR_SET_VMA, which older headers lack
    if (option == NAME_MAPPING)
        heap_note_alteration((uintptr_t)address, (size_t)size);
    if (option == PR_SET_TSC && setting == PR_TSC_SIGSEGV)
        clock_avoid_counter();
}

static void *choose_prctl(int option, long setting, long address, long size) {
    prctl_notice(option, setting, address, size);
    if (rights_are_lost_by(SYS_prctl, option, setting, address))
        return (void *)rights_prctl;
    return option == PR_SET_SECCOMP ? (void *)install_by_prctl : NEXT_ADDRESS("prctl");
}
DIVERT(prctl, choose_prctl);
