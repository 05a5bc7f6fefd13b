#include "leaks/endings/fatal.h"

#include "leaks/endings/exit_check.h"
#include "leaks/endings/fatal_signal.h"
#include "leaks/fork.h"
#include "leaks/stacks.h"
#include "leaks/unwind/modules.h"
#include "leaks/watch.h"
#include "platform/elf/symbols.h"
#include "platform/os.h"
#include "platform/threads/signal_action.h"

// The allocator's locks are held for microseconds, so a thread is almost sure to have left them by the next try. The
// tries add up to a delay that nobody who sends a signal would notice.
#define DEFERRAL (NS_PER_MS / 4)
enum { DEFERRAL_LIMIT = 200 };

// shown[n] is what the program has set for signal n, and means something only while one of our two handlers is
// installed for it.
static struct {
    bool listening;
    int deferred, deferrals;
    struct sigaction shown[NSIG];
} fatal;

// Putting a signal off is the same as its arriving later, unless it has already made a call of the program's return.
static bool can_wait(const siginfo_t *info, const void *context) {
    struct interruption thread = interruption_of(context);
    bool in_gleaner = module_holds(module_known_at((uintptr_t)can_wait), thread.ip);
    return !signal_is_fault(info) && (!thread.in_system_call || in_gleaner) && fatal.deferrals++ < DEFERRAL_LIMIT;
}

static void stand_in(int number, siginfo_t *info, void *context) {
    if (!fork_is_watched()) {
        signal_die_on_return(info, context);
        return;
    }
    bool done = false;
    if (can_wait(info, context) && !(done = exit_check_at_signal(number, context, false))) {
        RELAXED_STORE(fatal.deferred, number);
        if (signal_send_later(number, DEFERRAL))
            return;
    }
    if (!done)
        exit_check_at_signal(number, context, true);
    signal_die_on_return(info, context);
}

// The kernel has just put back the default action, as SA_RESETHAND asks. A handler of this kind often raises the signal
// again, so we stand in before it runs.
static void run_once(int number, siginfo_t *info, void *context) {
    struct sigaction shown = fatal.shown[number];
    struct sigaction reset = shown;
    reset.sa_handler = SIG_DFL;
    watch_action_set(number);
    if (fork_is_watched())
        fatal.shown[number] = reset;
    if (shown.sa_handler == SIG_DFL)
        stand_in(number, info, context); // another thread changed the action just now
    else
        shown.sa_sigaction(number, info, context);
}

static bool is_ours(const struct sigaction *action) {
    return action->sa_sigaction == stand_in || action->sa_sigaction == run_once;
}

void watch_action_read(int number, struct sigaction *action) {
    if (is_ours(action))
        *action = fatal.shown[number];
}

void watch_kernel_action_read(int number, void *action) {
    struct signal_action *bare = action;
    if (!is_ours(&(struct sigaction){.sa_sigaction = bare->informed}))
        return;
    const struct sigaction *shown = &fatal.shown[number];
    *bare = (struct signal_action){.plain = shown->sa_handler,
                                   .flags = (unsigned)shown->sa_flags,
                                   .restorer = shown->sa_restorer,
                                   .mask = shown->sa_mask.__val[0]};
}

// False if the action needs none.
static bool choose_replacement(const struct sigaction *action, struct sigaction *ours) {
    *ours = *action;
    if (action->sa_handler == SIG_DFL) {
        *ours = (struct sigaction){.sa_sigaction = stand_in, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
        sigfillset(&ours->sa_mask); // which leaves the stop signal open, for another thread's check
        return true;
    }
    ours->sa_sigaction = run_once;
    ours->sa_flags |= SA_SIGINFO;
    return action->sa_handler != SIG_IGN && !is_ours(action) && action->sa_flags & SA_RESETHAND;
}

// A child of vfork has actions of its own, but shares `shown` with its parent.
void watch_action_set(int number) {
    struct sigaction action, ours, displaced;
    if (!fatal.listening || !signal_is_fatal(number) || NEXT(sigaction)(number, NULL, &action) != 0 ||
        !choose_replacement(&action, &ours) || !fork_is_watched())
        return;
    fatal.shown[number] = action;
    // Another thread may have set an action of its own since this one looked.
    if (NEXT(sigaction)(number, &ours, &displaced) == 0 && displaced.sa_handler != action.sa_handler)
        NEXT(sigaction)(number, &displaced, NULL);
}

// The first process of a pid namespace does not receive the signals that it has no handler for.
static bool is_immune(void) {
    return os_process_id() == 1;
}

void fatal_start(void) {
    fatal.listening = !is_immune();
    for (int number = 1; number < NSIG; number++)
        watch_action_set(number);
}

void fatal_after_fork(void) {
    fatal.deferred = fatal.deferrals = 0;
    if (!fatal.listening || !is_immune())
        return;
    fatal.listening = false;
    struct sigaction action;
    for (int number = 1; number < NSIG; number++)
        if (signal_is_fatal(number) && NEXT(sigaction)(number, NULL, &action) == 0 && is_ours(&action))
            NEXT(sigaction)(number, &fatal.shown[number], NULL);
}

void fatal_deliver_deferred(void) {
    int number = RELAXED_LOAD(fatal.deferred);
    struct sigaction action;
    if (!number || !fork_is_watched() || NEXT(sigaction)(number, NULL, &action) != 0 || action.sa_sigaction != stand_in)
        return;
    exit_check_at_signal(number, NULL, true);
    signal_die(number);
}
