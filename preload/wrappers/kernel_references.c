// Pins for signals, notifiers, signal stacks and the kernel's asynchronous I/O. epoll has a file of its own.
#include "kernel_references.h"

#include "pins.h"

#include "base/bits.h"
#include "platform/arch/cpu.h"
#include "platform/process/kernel_state.h"
#include "platform/threads/signal_stacks.h"
#include "platform/threads/stop.h"

enum { SIGNAL_BITS = 8, SIGNALS_ALLOWED = 8, LAST_SIGNAL = 64 };

// The lock guards all of these. An address is a thread's id, or 0, above a signal's number, or 0 for no signal.
static struct pins_lock lock;
static struct pins queued;    // (address, value)
static size_t queued_kept;    // Its size when the kernel was last asked.
static struct pins notifiers; // (kind, id) -> value
static struct pins addresses; // (kind, id) -> address, for the same keys
static struct pins requests;  // (request, data) -> buffer

static uintptr_t address_of(int thread, int number) {
    return number >= 1 && number <= LAST_SIGNAL ? (uintptr_t)thread << SIGNAL_BITS | (uintptr_t)number : 0;
}

struct last_answer {
    int thread;
    uint64_t pending;
};

static bool still_pending(struct pin *pin, void *context) {
    struct last_answer *last = context;
    int thread = (int)(pin->owner >> SIGNAL_BITS);
    if (thread != last->thread)
        *last = (struct last_answer){thread, signals_maybe_pending(thread)};
    return last->pending & bit(pin->owner % bit(SIGNAL_BITS) - 1);
}

static void drop_delivered(void) {
    if (queued.table.count >= 2 * queued_kept + SIGNALS_ALLOWED) {
        pins_keep_if(&queued, still_pending, &(struct last_answer){.thread = -1});
        queued_kept = queued.table.count;
    }
}

void kernel_references_before_signal(void) {
    if (pins_empty(&queued))
        return;
    uint64_t signals = pins_lock(&lock);
    drop_delivered();
    pins_unlock(&lock, signals);
}

void kernel_refers_by_signal(int thread, int number, uintptr_t value) {
    uintptr_t address = address_of(thread, number);
    if (!address || !may_be_pointer(value))
        return;
    uint64_t signals = pins_lock(&lock);
    pins_set(&queued, address, value, 0);
    pins_unlock(&lock, signals);
}

void kernel_refers_by_notifier(enum notifier kind, uintptr_t id, const struct sigevent *event) {
    uintptr_t value = event && event->sigev_notify != SIGEV_NONE ? (uintptr_t)event->sigev_value.sival_ptr : 0;
    if (!may_be_pointer(value) && pins_empty(&notifiers))
        return;
    uint64_t signals = pins_lock(&lock);
    drop_delivered();
    // The last signal that it sent may not have been taken yet.
    uintptr_t old = pins_drop(&notifiers, kind, id), address = pins_drop(&addresses, kind, id);
    if (address && (signals_maybe_pending((int)(address >> SIGNAL_BITS)) & bit(address % bit(SIGNAL_BITS) - 1)))
        pins_set(&queued, address, old, 0);
    if (may_be_pointer(value)) {
        pins_set(&notifiers, kind, id, value);
        int thread = event->sigev_notify == SIGEV_THREAD_ID ? event->_sigev_un._tid : 0;
        if (event->sigev_notify != SIGEV_THREAD)
            pins_set(&addresses, kind, id, address_of(thread, event->sigev_signo));
    }
    pins_unlock(&lock, signals);
}

static THREAD_LOCAL void *volatile signal_stack;

void kernel_refers_to_signal_stack(const stack_t *stack) {
    signal_stack = stack->ss_flags & SS_DISABLE ? NULL : stack->ss_sp;
    if (signal_stack) {
        signal_stacks_note(stack->ss_size);
        stop_renew();
    }
}

void kernel_refers_by_io(uintptr_t request, uintptr_t data, uintptr_t buffer) {
    uint64_t signals = pins_lock(&lock);
    pins_set(&requests, request, data, buffer);
    pins_unlock(&lock, signals);
}

void kernel_refers_by_io_no_more(uintptr_t request, uintptr_t data) {
    uint64_t signals = pins_lock(&lock);
    pins_drop(&requests, request, data);
    pins_unlock(&lock, signals);
}
