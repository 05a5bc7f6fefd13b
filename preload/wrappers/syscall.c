// syscall(2), for the calls that have a wrapper elsewhere and those that libc offers no other way. It never calls
// libc's function of the same name: another library may be defining that one in terms of syscall.
#include "actions.h"
#include "kernel_references.h"
#include "protection.h"
#include "rights.h"
#include "seccomp.h"
#include "transfer.h"
#include "userfault.h"

#include "base/bits.h"
#include "platform/arch/divert.h"
#include "platform/elf/symbols.h"
#include "platform/helpers/helper.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <linux/aio_abi.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum treatment { UNTOUCHED, WAIT, READ, WRITE, PINNING, MAPPING, ACTION };
enum timeout_form { NO_TIMEOUT, MILLISECONDS, TIMESPEC, UPDATED_TIMESPEC, UPDATED_TIMEVAL };
enum mask_form { NO_MASK, MASK, MASK_AND_SIZE };

// How to treat a call, and in which arguments, counted from 0, its timeout and its signal set are.
struct rule {
    uint8_t treatment;
    uint8_t timeout, timeout_at;
    uint8_t mask, mask_at;
};

static const struct rule rules[] = {
    [SYS_ppoll] = {.treatment = WAIT, UPDATED_TIMESPEC, 2, MASK, 3},
    [SYS_pselect6] = {.treatment = WAIT, UPDATED_TIMESPEC, 4, MASK_AND_SIZE, 5},
    [SYS_epoll_pwait] = {.treatment = WAIT, MILLISECONDS, 3, MASK, 4},
    [SYS_epoll_pwait2] = {.treatment = WAIT, TIMESPEC, 3, MASK, 4},
    [SYS_nanosleep] = {.treatment = WAIT, TIMESPEC, 0},
    [SYS_clock_nanosleep] = {.treatment = WAIT, TIMESPEC, 2},
    [SYS_futex] = {.treatment = WAIT, TIMESPEC, 3},
    [SYS_semop] = {.treatment = WAIT},
    [SYS_semtimedop] = {.treatment = WAIT, TIMESPEC, 3},
    [SYS_msgrcv] = {.treatment = WAIT},
    [SYS_msgsnd] = {.treatment = WAIT},
    [SYS_io_getevents] = {.treatment = WAIT, TIMESPEC, 4},
    [SYS_io_pgetevents] = {.treatment = WAIT, TIMESPEC, 4, MASK_AND_SIZE, 5},
    [SYS_rt_sigtimedwait] = {.treatment = WAIT, TIMESPEC, 2, MASK, 0},
    [SYS_rt_sigsuspend] = {.treatment = WAIT, .mask = MASK, 0},
    [SYS_rt_sigprocmask] = {.treatment = WAIT, .mask = MASK, 1},
    [SYS_rt_sigaction] = {.treatment = ACTION},
    [SYS_signalfd4] = {.treatment = WAIT, .mask = MASK, 1},
    [SYS_read] = {.treatment = READ},
    [SYS_readv] = {.treatment = READ},
    [SYS_recvfrom] = {.treatment = READ},
    [SYS_recvmsg] = {.treatment = READ},
    [SYS_recvmmsg] = {.treatment = READ},
    [SYS_accept] = {.treatment = READ},
    [SYS_accept4] = {.treatment = READ},
    [SYS_write] = {.treatment = WRITE},
    [SYS_writev] = {.treatment = WRITE},
    [SYS_sendto] = {.treatment = WRITE},
    [SYS_sendmsg] = {.treatment = WRITE},
    [SYS_sendmmsg] = {.treatment = WRITE},
    [SYS_sendfile] = {.treatment = WRITE},
    [SYS_epoll_ctl] = {.treatment = PINNING},
    [SYS_sigaltstack] = {.treatment = PINNING},
    [SYS_rt_sigqueueinfo] = {.treatment = PINNING},
    [SYS_rt_tgsigqueueinfo] = {.treatment = PINNING},
    [SYS_timer_create] = {.treatment = PINNING},
    [SYS_timer_delete] = {.treatment = PINNING},
    [SYS_io_submit] = {.treatment = PINNING},
    [SYS_io_destroy] = {.treatment = PINNING},
    [SYS_mmap] = {.treatment = MAPPING},
    [SYS_munmap] = {.treatment = MAPPING},
    [SYS_mremap] = {.treatment = MAPPING},
    [SYS_mprotect] = {.treatment = MAPPING},
    [SYS_pkey_mprotect] = {.treatment = MAPPING},
    [SYS_madvise] = {.treatment = MAPPING},
    [SYS_process_madvise] = {.treatment = MAPPING},
    [SYS_mlock] = {.treatment = MAPPING},
    [SYS_mlock2] = {.treatment = MAPPING},
    [SYS_mlockall] = {.treatment = MAPPING},
    [SYS_munlock] = {.treatment = MAPPING},
    [SYS_mbind] = {.treatment = MAPPING},
    [SYS_set_mempolicy_home_node] = {.treatment = MAPPING},
    [SYS_shmat] = {.treatment = MAPPING},
    // clang-format off
    WITH_LEGACY_CALLS(
        [SYS_poll] = {.treatment = WAIT, MILLISECONDS, 2},
        [SYS_select] = {.treatment = WAIT, UPDATED_TIMEVAL, 4},
        [SYS_epoll_wait] = {.treatment = WAIT, MILLISECONDS, 3},
        [SYS_pause] = {.treatment = WAIT},
        [SYS_signalfd] = {.treatment = WAIT, .mask = MASK, 1},
    )
    // clang-format on
};

struct call {
    long number;
    long arguments[6];
};

static long make(const struct call *call) {
    const long *a = call->arguments;
    return NEXT(syscall)(call->number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

// Room for what a signal-set argument points to: the set, or its address and size.
struct mask_copy {
    long words[2];
    sigset_t set;
};

static long without_stop(enum mask_form form, long argument, struct mask_copy *copy) {
    if (form == MASK || !argument)
        return (long)mask_without_stop((const sigset_t *)argument, &copy->set);
    memcpy(copy->words, (const void *)argument, sizeof copy->words);
    copy->words[0] = (long)mask_without_stop((const sigset_t *)copy->words[0], &copy->set);
    return (long)copy->words;
}

static long time_left(enum timeout_form form, long timeout, struct deadline *deadline) {
    switch (form) {
    case MILLISECONDS:
        return deadline_ms(deadline, (int)timeout);
    case TIMESPEC:
        return (long)deadline_timespec(deadline, (const struct timespec *)timeout);
    case UPDATED_TIMESPEC:
        return (long)deadline_update_timespec(deadline, (struct timespec *)timeout);
    case UPDATED_TIMEVAL:
        return (long)deadline_update_timeval(deadline, (struct timeval *)timeout);
    default:
        return timeout;
    }
}

static void unpin_events(const struct io_event *events, long count) {
    for (long i = 0; i < count; i++)
        kernel_refers_by_io_no_more(events[i].obj, events[i].data);
}

static long wait_out(struct call *call, struct rule rule) {
    long *a = call->arguments, timeout = a[rule.timeout_at];
    struct deadline deadline = DEADLINE_INIT;
    struct mask_copy copy;
    if ((call->number == SYS_clock_nanosleep && (a[1] & TIMER_ABSTIME)) ||
        (call->number == SYS_futex && (a[1] & FUTEX_CMD_MASK) != FUTEX_WAIT))
        rule.timeout = NO_TIMEOUT;
    if (call->number == SYS_clock_nanosleep && (clockid_t)a[0] != CLOCK_REALTIME)
        deadline.clock = (clockid_t)a[0];
    if (rule.mask)
        a[rule.mask_at] = without_stop(rule.mask, a[rule.mask_at], &copy);
    for (long total = 0;;) {
        long outcome = RESUME(
            (a[rule.timeout_at] = rule.timeout ? time_left(rule.timeout, timeout, &deadline) : a[rule.timeout_at],
             make(call)));
        if (call->number != SYS_io_getevents && call->number != SYS_io_pgetevents)
            return outcome;
        // These two take (context, least, most, events), and end short of `least` for a signal.
        bool more = outcome < a[1] && transfer_cut_short(outcome);
        unpin_events((const struct io_event *)a[3], outcome);
        if (!more)
            return outcome < 0 && !total ? -1 : total + (outcome < 0 ? 0 : outcome);
        total += outcome, a[1] -= outcome, a[2] -= outcome, a[3] += outcome * (long)sizeof(struct io_event);
    }
}

static ssize_t write_step(int fd, struct msghdr *message, int flags) {
    (void)flags;
    return NEXT(syscall)(SYS_writev, fd, message->msg_iov, message->msg_iovlen);
}

static ssize_t send_step(int fd, struct msghdr *message, int flags) {
    return NEXT(syscall)(SYS_sendmsg, fd, message, flags);
}

static ssize_t receive_step(int fd, struct msghdr *message, int flags) {
    return NEXT(syscall)(SYS_recvmsg, fd, message, flags);
}

static long transfer(const struct call *call, short direction) {
    const long *a = call->arguments;
    struct transfer transfer = transfer_begin((int)a[0], direction);
    transfer.bare = true;
    long moved = TRANSFER(&transfer, make(call));
    if (!transfer_cut_short(moved))
        return moved;
    struct msghdr rest = {.msg_iov = &(struct iovec){(void *)a[1], (size_t)a[2]}, .msg_iovlen = 1};
    int flags = (int)a[3];
    if (call->number == SYS_writev) {
        rest = (struct msghdr){.msg_iov = (struct iovec *)a[1], .msg_iovlen = (size_t)a[2]};
    } else if (call->number == SYS_sendmsg || call->number == SYS_recvmsg) {
        const struct msghdr *message = (const struct msghdr *)a[1];
        rest = (struct msghdr){.msg_iov = message->msg_iov, .msg_iovlen = message->msg_iovlen};
        flags = (int)a[2];
    }
    if (call->number == SYS_write || call->number == SYS_writev)
        return transfer_finish(&transfer, write_step, &rest, 0, moved);
    if (call->number == SYS_sendto || call->number == SYS_sendmsg)
        return transfer_finish(&transfer, send_step, &rest, flags, moved);
    if ((call->number == SYS_recvfrom || call->number == SYS_recvmsg) &&
        (flags & (MSG_WAITALL | MSG_PEEK)) == MSG_WAITALL && socket_option(transfer.fd, SO_TYPE) == SOCK_STREAM)
        return transfer_finish(&transfer, receive_step, &rest, flags, moved);
    return moved;
}

static int control_epoll(int epoll, int operation, int fd, struct epoll_event *event) {
    return (int)NEXT(syscall)(SYS_epoll_ctl, epoll, operation, fd, event);
}

static long queue_signal(const struct call *call, int thread, int number, const siginfo_t *info) {
    uintptr_t value = info ? (uintptr_t)info->si_value.sival_ptr : 0;
    kernel_references_before_signal();
    long outcome = make(call);
    if (outcome == 0 && (int)call->arguments[0] == os_process_id())
        kernel_refers_by_signal(thread, number, value);
    return outcome;
}

// The requests are pinned first, as another thread may fetch their events before the call returns.
static long submit_io(const struct call *call, long count, struct iocb *const *requests) {
    for (long i = 0; requests && i < count; i++)
        kernel_refers_by_io((uintptr_t)call->arguments[0], (uintptr_t)requests[i], requests[i]->aio_data,
                            requests[i]->aio_buf);
    long accepted = make(call);
    for (long i = accepted < 0 ? 0 : accepted; requests && i < count; i++)
        kernel_refers_by_io_no_more((uintptr_t)requests[i], requests[i]->aio_data);
    return accepted;
}

static long destroy_io(uintptr_t context) {
    return NEXT(syscall)(SYS_io_destroy, context);
}

static long set_signal_stack(const struct call *call, const stack_t *stack, const stack_t *old) {
    stack_t given = stack && stack == old ? *stack : (stack_t){0};
    long outcome = make(call);
    if (outcome == 0 && stack)
        kernel_refers_to_signal_stack(stack == old ? &given : stack);
    return outcome;
}

static long hand_over(const struct call *call) {
    const long *a = call->arguments;
    long outcome;
    switch (call->number) {
    case SYS_epoll_ctl:
        return kernel_refers_by_epoll(control_epoll, (int)a[0], (int)a[1], (int)a[2], (struct epoll_event *)a[3]);
    case SYS_rt_sigqueueinfo:
        return queue_signal(call, 0, (int)a[1], (const siginfo_t *)a[2]);
    case SYS_rt_tgsigqueueinfo:
        return queue_signal(call, (int)a[1], (int)a[2], (const siginfo_t *)a[3]);
    case SYS_io_submit:
        return submit_io(call, a[1], (struct iocb *const *)a[2]);
    case SYS_io_destroy:
        return kernel_references_destroy_io(destroy_io, (uintptr_t)a[0]);
    case SYS_sigaltstack:
        return set_signal_stack(call, (const stack_t *)a[0], (const stack_t *)a[1]);
    case SYS_timer_create:
        if ((outcome = make(call)) == 0)
            kernel_refers_by_notifier(NOTIFIER_BARE_TIMER, *(unsigned *)a[2], (const struct sigevent *)a[1]);
        return outcome;
    default: // SYS_timer_delete
        kernel_refers_by_notifier(NOTIFIER_BARE_TIMER, (unsigned)a[0], NULL);
        return make(call);
    }
}

static long treat(long number, long a, long b, long c, long d, long e, long f) {
    struct call call = {number, {a, b, c, d, e, f}};
    switch (rules[number].treatment) {
    case WAIT:
        return wait_out(&call, rules[number]);
    case PINNING:
        return hand_over(&call);
    case ACTION:
        return action_system_call((int)a, (const void *)b, (void *)c, (size_t)d);
    case MAPPING:
        return mapping_system_call(number, call.arguments);
    default:
        return transfer(&call, rules[number].treatment == READ ? POLLIN : POLLOUT);
    }
}

// Our _exit has the statistics and the leak report to write first.
static long exit_all_threads(long number, int status) {
    (void)number;
    _exit(status);
}

// Other calls must not gain a frame: clone and vfork return twice.
static void *choose_syscall(long number, long a, long operation, long c, long timeout) {
    if (number == SYS_exit_group)
        return (void *)exit_all_threads;
    if (number == SYS_prctl)
        prctl_notice((int)a, operation, c, timeout);
    if (seccomp_is_installing(number, a))
        return (void *)seccomp_install;
    if (rights_are_lost_by(number, a, operation, c))
        return (void *)rights_system_call;
    if (number == SYS_clone || number == SYS_clone3 WITH_LEGACY_CALLS(|| number == SYS_fork || number == SYS_vfork))
        helpers_make_way();
    if (number == SYS_ioctl)
        userfault_notice((unsigned)operation, (const void *)c);
    int command = (int)operation & FUTEX_CMD_MASK;
    bool treated = number == SYS_futex ? (command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET) && timeout
                                       : (size_t)number < COUNT_OF(rules) && rules[number].treatment != UNTOUCHED;
    return treated ? (void *)treat : NEXT_ADDRESS("syscall");
}
DIVERT(syscall, choose_syscall);
