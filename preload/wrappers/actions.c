#include "actions.h"

#include "resume.h"

#include "leaks/watch.h"
#include "platform/elf/symbols.h"
#include "platform/threads/signal_stacks.h"

#include <unistd.h>

#define STOP_BIT SIGNAL_BIT(STOP_SIGNAL_RESERVED)

// A thread can be stopped in a handler, unless its stack has no room for that.
static uint64_t mask_for_handler(uint64_t mask, int flags) {
    return signal_stacks_need_shield(flags) ? mask | STOP_BIT : mask & ~STOP_BIT;
}

static void after_setting(int number, int flags) {
    watch_action_set(number);
    if (flags & SA_ONSTACK)
        stop_renew();
}

WRAPPER int sigaction(int number, const struct sigaction *action, struct sigaction *old) {
    struct sigaction copy = action ? *action : (struct sigaction){0};
    copy.sa_mask.__val[0] = mask_for_handler(copy.sa_mask.__val[0], copy.sa_flags);
    int outcome = NEXT(sigaction)(number, action ? &copy : NULL, old);
    if (outcome == 0 && old) {
        watch_action_read(number, old);
        old->sa_mask.__val[0] &= ~STOP_BIT;
    }
    if (outcome == 0 && action)
        after_setting(number, copy.sa_flags);
    return outcome;
}

long action_system_call(int number, const struct signal_action *action, struct signal_action *old, size_t mask_size) {
    struct signal_action copy = action ? *action : (struct signal_action){0};
    copy.mask = mask_for_handler(copy.mask, (int)copy.flags);
    long outcome = NEXT(syscall)(SYS_rt_sigaction, number, action ? &copy : NULL, old, mask_size);
    if (outcome == 0 && old) {
        watch_kernel_action_read(number, old);
        old->mask &= ~STOP_BIT;
    }
    if (outcome == 0 && action)
        after_setting(number, (int)copy.flags);
    return outcome;
}
