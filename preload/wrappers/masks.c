// Keeps the stop signal out of the signal sets that libc passes to the kernel unfiltered. A thread that blocked it
// would make every collection be skipped, and one that waited for it would hand it to the program.
#include "resume.h"

#include "platform/arch/divert.h"
#include "platform/elf/symbols.h"
#include "platform/threads/signal_action.h"

#include <string.h>
#include <sys/signalfd.h>
#include <ucontext.h>

const sigset_t *mask_without_stop(const sigset_t *set, sigset_t *spare) {
    // sigdelset refuses the signals that libc keeps for itself.
    const uint64_t stop = SIGNAL_BIT(STOP_SIGNAL_RESERVED);
    uint64_t word = 0;
    if (set)
        memcpy(&word, set, sizeof word);
    if (!(word & stop))
        return set;
    word &= ~stop;
    memcpy(spare, &word, sizeof word);
    return spare;
}

WRAPPER int sigwait(const sigset_t *set, int *number) {
    sigset_t spare;
    return NEXT(sigwait)(mask_without_stop(set, &spare), number);
}

WRAPPER int signalfd(int fd, const sigset_t *set, int flags) {
    sigset_t spare;
    return NEXT(signalfd)(fd, mask_without_stop(set, &spare), flags);
}

// A context is changed in place: it points into itself, and a copy would have to outlive the call.
static void *choose_setcontext(ucontext_t *next) {
    mask_without_stop(&next->uc_sigmask, &next->uc_sigmask);
    return NEXT_ADDRESS("setcontext");
}
DIVERT(setcontext, choose_setcontext);

static void *choose_swapcontext(ucontext_t *current, ucontext_t *next) {
    (void)current;
    mask_without_stop(&next->uc_sigmask, &next->uc_sigmask);
    return NEXT_ADDRESS("swapcontext");
}
DIVERT(swapcontext, choose_swapcontext);
