#include "platform/threads/stop.h"

#include "platform/arch/context.h"
#include "platform/arch/cpu.h"
#include "platform/lock.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/process/rings.h"
#include "platform/sys.h"
#include "platform/threads/signal_action.h"
#include "platform/threads/signal_stacks.h"
#include "platform/threads/tasks.h"

#include <errno.h>
#include <signal.h>

enum { MAX_THREADS = 1 << 16, FLAG_RESTORER = 0x04000000 };
// In si_errno, it tells our requests from other uses of the signal.
enum { COOKIE = 0x676c6561 };
// A thread that is running parks within microseconds, sooner than this thread could sleep and wake.
enum { SPINS = 400 };
enum progress { ASKED, PARKING, PARKED, ENDED };
// A thread that ends instead of parking wakes nobody, so a wait is this short.
#define LOOK_AGAIN (NS_PER_MS / 2)

// Only the stopping thread writes these, except that a handler fills in its own record and counts itself.
static struct {
    struct stopped_thread *threads; // never moves: a late handler may still look
    size_t count;
    uint32_t round; // threads stay parked while it keeps its value
    uint32_t arrivals;
    int signal;
    struct signal_action earlier;
} stop;

THREAD_LOCAL long stop_interrupted_result = STOP_NOT_INTERRUPTED;
bool (*stop_on_other_signal)(siginfo_t *info, void *context);

static uint64_t ticket(uint32_t round, enum progress progress) {
    return (uint64_t)round << 32 | progress;
}

static bool advance(struct stopped_thread *thread, uint32_t round, enum progress progress) {
    uint64_t expected = ticket(round, ASKED);
    return __atomic_compare_exchange_n(&thread->ticket, &expected, ticket(round, progress), false, __ATOMIC_ACQ_REL,
                                       __ATOMIC_ACQUIRE);
}

static bool any_has_handler(uint64_t signals) {
    struct signal_action action = {0};
    for (; signals && !signal_action_is_handler(&action); signals &= signals - 1)
        signal_action_swap(__builtin_ctzll(signals) + 1, NULL, &action);
    return signal_action_is_handler(&action);
}

// Runs any handler of the program's that is due as soon as ours returns, and tells whether there was one. Looking at
// the pending set cannot tell: another thread may take the signal, or its action may be to do nothing.
static bool run_program_handlers(const ucontext_t *context) {
    uint64_t pending = 0;
    SYS_CALL(SYS_rt_sigpending, &pending, sizeof pending);
    pending &= ~context->uc_sigmask.__val[0] & ~SIGNAL_BIT(stop.signal);
    if (!pending)
        return false;
    // An alternate stack may have no room for a second handler. There a guess must do.
    if ((uintptr_t)context - (uintptr_t)context->uc_stack.ss_sp < context->uc_stack.ss_size)
        return any_has_handler(pending);
    stop_forget_interruption();
    struct timespec no_time = {0};
    return SYS_CALL(SYS_ppoll, NULL, 0, &no_time, &context->uc_sigmask, sizeof pending) == -EINTR &&
           !stop_interrupted(-EINTR);
}

static void note_interruption(const ucontext_t *context) {
    if (context_after_system_call(context))
        stop_interrupted_result = run_program_handlers(context) ? STOP_NOT_INTERRUPTED : context_result(context);
}

static void park(struct stopped_thread *thread, uint32_t round, const ucontext_t *context) {
    thread->handler_sp = (uintptr_t)context;
    thread->saved_end = context_end(context);
    thread->sp = context_sp(context);
    thread->thread_pointer = cpu_thread_descriptor();
    rings_ask();
    __atomic_store_n(&thread->ticket, ticket(round, PARKED), __ATOMIC_RELEASE);
    __atomic_fetch_add(&stop.arrivals, 1, __ATOMIC_RELEASE);
    word_wake_all(&stop.arrivals);
    while (__atomic_load_n(&stop.round, __ATOMIC_ACQUIRE) == round)
        word_wait(&stop.round, round, 0);
}

static void handle(int signal, siginfo_t *info, void *context) {
    if (info->si_code != SI_TIMER || info->si_errno != COOKIE) {
        if (stop_on_other_signal && stop_on_other_signal(info, context))
            note_interruption(context);
        else if (signal_action_is_handler(&stop.earlier) && (stop.earlier.flags & SA_SIGINFO))
            stop.earlier.informed(signal, info, context);
        else if (signal_action_is_handler(&stop.earlier))
            stop.earlier.plain(signal);
        return;
    }
    uint64_t value = (uintptr_t)info->si_value.sival_ptr;
    struct stopped_thread *thread = &stop.threads[value % MAX_THREADS];
    if (advance(thread, value >> 32, PARKING))
        park(thread, value >> 32, context);
    note_interruption(context);
}

bool stop_install(int signal, bool on_alternate_stack) {
    struct signal_action current = {0};
    if (!signal_action_swap(signal, NULL, &current))
        return false;
    on_alternate_stack = on_alternate_stack && signal_stacks_are_sound();
    if (current.informed == handle && on_alternate_stack == !!(current.flags & SA_ONSTACK))
        return true;
    if (current.informed != handle)
        stop.earlier = current;
    RELAXED_STORE(stop.signal, signal);
    struct signal_action ours = {
        .informed = handle,
        .flags = SA_SIGINFO | SA_RESTART | FLAG_RESTORER | (on_alternate_stack ? SA_ONSTACK : 0),
        .restorer = context_return_from_signal,
        .mask = ~0ULL,
    };
    return signal_action_swap(signal, &ours, NULL);
}

void stop_renew(void) {
    if (RELAXED_LOAD(stop.signal) == STOP_SIGNAL_RESERVED)
        stop_install(STOP_SIGNAL_RESERVED, true);
}

void stop_begin(void) {
    stop.count = 0;
}

const struct stopped_thread *stop_request(int id) {
    if (!stop.threads)
        stop.threads = memory_map(MAX_THREADS * sizeof *stop.threads);
    if (!stop.threads || stop.count == MAX_THREADS)
        return NULL;
    struct stopped_thread *thread = &stop.threads[stop.count];
    thread->id = id;
    __atomic_store_n(&thread->ticket, ticket(stop.round, ASKED), __ATOMIC_RELEASE);
    // exec discards pending signals that claim to come from a timer. Any other would kill the new program.
    siginfo_t info = {.si_signo = stop.signal, .si_errno = COOKIE, .si_code = SI_TIMER};
    info.si_value.sival_ptr = (void *)((uintptr_t)stop.round << 32 | stop.count);
    long result = SYS_CALL(SYS_rt_tgsigqueueinfo, os_process_id(), id, stop.signal, &info);
    if (result != 0)
        advance(thread, stop.round, ENDED);
    if (result != 0 && result != -ESRCH)
        return NULL;
    stop.count++;
    return thread;
}

static enum progress progress_of(const struct stopped_thread *thread) {
    return (enum progress)(uint32_t)__atomic_load_n(&thread->ticket, __ATOMIC_ACQUIRE);
}

bool stop_is_parked(const struct stopped_thread *thread) {
    return progress_of(thread) == PARKED;
}

bool stop_is_pending(const struct stopped_thread *thread) {
    return progress_of(thread) < PARKED;
}

bool stop_await(uint64_t timeout) {
    uint64_t began = os_now();
    size_t next = 0;
    for (int spins = 0;; spins++) {
        uint32_t arrivals = __atomic_load_n(&stop.arrivals, __ATOMIC_ACQUIRE);
        while (next < stop.count && !stop_is_pending(&stop.threads[next]))
            next++;
        if (next == stop.count)
            return true;
        if (spins < SPINS) {
            cpu_relax();
            continue;
        }
        if (os_now() - began > timeout)
            return false;
        word_wait(&stop.arrivals, arrivals, LOOK_AGAIN);
        if (RELAXED_LOAD(stop.arrivals) != arrivals)
            continue;
        for (size_t i = next; i < stop.count; i++)
            if (progress_of(&stop.threads[i]) == ASKED && task_has_ended(stop.threads[i].id))
                advance(&stop.threads[i], stop.round, ENDED);
    }
}

void stop_release(void) {
    if (stop.count == 0)
        return;
    // No handler may be left writing to a record that the next round reuses.
    for (size_t i = 0; i < stop.count; i++)
        while (!advance(&stop.threads[i], stop.round, ENDED) && stop_is_pending(&stop.threads[i]))
            os_yield();
    stop.count = 0;
    __atomic_fetch_add(&stop.round, 1, __ATOMIC_RELEASE);
    word_wake_all(&stop.round);
}

size_t stop_count(void) {
    return stop.count;
}

const struct stopped_thread *stop_thread(size_t index) {
    return &stop.threads[index];
}
