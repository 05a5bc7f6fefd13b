#include "leaks/endings/fatal_signal.h"

#include "platform/os.h"
#include "platform/threads/signal_action.h"

#include <time.h>
#include <ucontext.h>

bool signal_is_fatal(int number) {
    switch (number) {
    case SIGKILL:
    case SIGSTOP:
    case SIGTSTP:
    case SIGTTIN:
    case SIGTTOU:
    case SIGCONT:
    case SIGCHLD:
    case SIGURG:
    case SIGWINCH:
        return false;
    default:
        // glibc keeps those between SIGSYS and SIGRTMIN for itself.
        return number > 0 && number < NSIG && (number <= SIGSYS || number >= SIGRTMIN);
    }
}

bool signal_is_fault(const siginfo_t *info) {
    int number = info->si_signo;
    return info->si_code > 0 && (number == SIGSEGV || number == SIGBUS || number == SIGILL || number == SIGFPE ||
                                 number == SIGTRAP || number == SIGSYS);
}

static void restore_default(int number) {
    signal_action_swap(number, &(struct signal_action){.plain = SIG_DFL}, NULL);
}

void signal_die_on_return(const siginfo_t *info, void *context) {
    int number = info->si_signo;
    restore_default(number);
    // A call such as sigsuspend may have opened the signal only while it waited. No other may come first.
    ((ucontext_t *)context)->uc_sigmask.__val[0] = ~SIGNAL_BIT(number);
    if (SYS_CALL(SYS_rt_tgsigqueueinfo, os_process_id(), os_thread_id(), number, info) != 0)
        signal_die(number);
}

void signal_die(int number) {
    restore_default(number);
    os_restore_signals(~SIGNAL_BIT(number));
    SYS_CALL(SYS_kill, os_process_id(), number);
}

bool signal_send_later(int number, uint64_t delay) {
    static int timer, owner; // a child of fork has no timers
    if (owner == os_process_id())
        SYS_CALL(SYS_timer_delete, timer);
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = number};
    owner = SYS_CALL(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer) == 0 ? os_process_id() : 0;
    struct itimerspec when = {.it_value = {(time_t)(delay / NS_PER_S), (long)(delay % NS_PER_S)}};
    return owner && SYS_CALL(SYS_timer_settime, timer, 0, &when, NULL) == 0;
}
