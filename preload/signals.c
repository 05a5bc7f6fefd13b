// The older ways to set a signal's action. Inside libc they do not go through the wrapper of sigaction, and they too
// must hide the handlers that make a leak check at a fatal signal.
#include "leaks/watch.h"
#include "platform/elf/symbols.h"

static sighandler_t set_handler(void *function, int number, sighandler_t handler) {
    struct sigaction old = {.sa_handler = ((sighandler_t(*)(int, sighandler_t))function)(number, handler)};
    if (old.sa_handler != SIG_ERR) {
        watch_action_read(number, &old);
        watch_action_set(number);
    }
    return old.sa_handler;
}

// Headers declare some of these only for other standards, or as deprecated, so each gets its name from the assembler.
#define SETTER(name)                                                                                                   \
    __attribute__((visibility("default"))) sighandler_t wrap_##name(int number, sighandler_t handler) __asm__(#name);  \
    sighandler_t wrap_##name(int number, sighandler_t handler) {                                                       \
        return set_handler(NEXT_ADDRESS(#name), number, handler);                                                      \
    }

SETTER(signal)
SETTER(bsd_signal)
SETTER(ssignal)
SETTER(sysv_signal)
SETTER(__sysv_signal)
SETTER(sigset)

__attribute__((visibility("default"))) int __sigaction(int number, const struct sigaction *action,
                                                       struct sigaction *old) {
    return sigaction(number, action, old);
}
