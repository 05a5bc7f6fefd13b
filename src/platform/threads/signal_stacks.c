#include "platform/threads/signal_stacks.h"

#include "platform/arch/context.h"
#include "platform/arch/cpu.h"
#include "platform/threads/signal_action.h"
#include "platform/threads/stop.h"

// What the stop signal's handler uses below its frame, and a guess at what one of the program's does.
enum { OUR_HANDLER_BYTES = 2048, THEIR_HANDLER_BYTES = 4096 };

// Signals that a thread brings on itself, and glibc's two.
#define FAULTS_AND_LIBCS                                                                                               \
    (SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGFPE) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGTRAP) |        \
     SIGNAL_BIT(SIGSYS) | SIGNAL_BIT(SIGABRT) | SIGNAL_BIT(STOP_SIGNAL_RESERVED - 1) |                                 \
     SIGNAL_BIT(STOP_SIGNAL_RESERVED))

// The bounds of this library's code, placed by the linker.
extern HIDDEN const char __ehdr_start[], __etext[];

// Each is set for good, by any thread: there has been such a stack; one too small for one signal; for two.
static bool any_seen, small_seen, tight_seen;

bool signal_stacks_need_shield(int flags) {
    // A handler with SA_NODEFER may leave by longjmp, and count on its mask being unchanged.
    return RELAXED_LOAD(tight_seen) && (flags & (SA_ONSTACK | SA_NODEFER)) == SA_ONSTACK;
}

static void shield_handlers(void) {
    for (int number = 1; number < NSIG; number++) {
        struct signal_action action = {0}, replaced = {0};
        if (!signal_action_swap(number, NULL, &action) || !signal_action_is_handler(&action) ||
            !signal_stacks_need_shield((int)action.flags))
            continue;
        action.mask |= SIGNAL_BIT(STOP_SIGNAL_RESERVED);
        // Another thread may have installed a handler meanwhile.
        if (signal_action_swap(number, &action, &replaced) && replaced.plain != action.plain)
            signal_action_swap(number, &replaced, NULL);
    }
}

void signal_stacks_note(size_t size) {
    size_t ours = context_frame_bytes() + OUR_HANDLER_BYTES, theirs = context_frame_bytes() + THEIR_HANDLER_BYTES;
    RELAXED_STORE(any_seen, true);
    if (size < ours)
        RELAXED_STORE(small_seen, true);
    if (size < ours + theirs && !__atomic_exchange_n(&tight_seen, true, __ATOMIC_SEQ_CST))
        shield_handlers();
}

static bool is_relied_on_for(int number) {
    struct signal_action action = {0};
    return !(SIGNAL_BIT(number) & FAULTS_AND_LIBCS) && signal_action_swap(number, NULL, &action) &&
           signal_action_is_handler(&action) && (action.flags & SA_ONSTACK) &&
           ((uintptr_t)action.plain < (uintptr_t)__ehdr_start || (uintptr_t)action.plain >= (uintptr_t)__etext);
}

bool signal_stacks_are_sound(void) {
    if (!RELAXED_LOAD(any_seen))
        return true;
    for (int number = 1; number < NSIG && !RELAXED_LOAD(small_seen); number++)
        if (is_relied_on_for(number))
            return true;
    return false;
}
