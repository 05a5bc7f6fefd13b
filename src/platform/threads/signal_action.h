// The kernel's struct sigaction, which is not glibc's. Through it every signal can be reached, glibc's own too.
#ifndef GLEANER_PLATFORM_SIGNAL_ACTION_H
#define GLEANER_PLATFORM_SIGNAL_ACTION_H

#include "platform/sys.h"

#include <signal.h>

#define SIGNAL_BIT(number) (1ULL << ((number)-1))

struct signal_action {
    union {
        void (*plain)(int);
        void (*informed)(int, siginfo_t *, void *);
    };
    unsigned long flags;
    void (*restorer)(void);
    uint64_t mask;
};

// Either may be NULL.
static inline bool signal_action_swap(int number, const struct signal_action *action, struct signal_action *old) {
    return SYS_CALL(SYS_rt_sigaction, number, action, old, sizeof action->mask) == 0;
}

static inline bool signal_action_is_handler(const struct signal_action *action) {
    return action->plain != SIG_DFL && action->plain != SIG_IGN;
}

#endif
