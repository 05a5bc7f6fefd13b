// Pins for signals, notifiers, signal stacks and the kernel's asynchronous I/O. epoll has a file of its own.
#include "kernel_references.h"

#include "pins.h"

#include "base/bits.h"
#include "platform/arch/cpu.h"
#include "platform/memory/scratch.h"
#include "platform/proc/lines.h"
#include "platform/process/kernel_state.h"
#include "platform/sys.h"
#include "platform/threads/signal_stacks.h"
#include "platform/threads/stop.h"

#include <aio.h>
#include <errno.h>
#include <sys/statfs.h>

enum { SIGNAL_BITS = 8, SIGNALS_ALLOWED = 8, LAST_SIGNAL = 64 };

// The lock guards all of these. An address is a thread's id, or 0, above a signal's number, or 0 for no signal.
static struct pins_lock lock;
static struct pins queued;    // (address, value)
static size_t queued_kept;    // Its size when the kernel was last asked.
static struct pins notifiers; // (kind, id) -> value
static struct pins addresses; // (kind, id) -> address, for the same keys
static struct pins requests;  // (request, data) -> buffer
static struct pins contexts;  // (request, data) -> context, or 0 if it was given to several, for the same keys

static unsigned submissions; // under way; atomic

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

static void end_notifier(enum notifier kind, uintptr_t id) {
    // The last signal that it sent may not have been taken yet.
    uintptr_t old = pins_drop(&notifiers, kind, id), address = pins_drop(&addresses, kind, id);
    if (address && (signals_maybe_pending((int)(address >> SIGNAL_BITS)) & bit(address % bit(SIGNAL_BITS) - 1)))
        pins_set(&queued, address, old, 0);
}

void kernel_refers_by_notifier(enum notifier kind, uintptr_t id, const struct sigevent *event) {
    uintptr_t value = event && event->sigev_notify != SIGEV_NONE ? (uintptr_t)event->sigev_value.sival_ptr : 0;
    if (!may_be_pointer(value) && pins_empty(&notifiers))
        return;
    uint64_t signals = pins_lock(&lock);
    drop_delivered();
    end_notifier(kind, id);
    if (may_be_pointer(value)) {
        pins_set(&notifiers, kind, id, value);
        int thread = event->sigev_notify == SIGEV_THREAD_ID ? event->_sigev_un._tid : 0;
        if (event->sigev_notify != SIGEV_THREAD)
            pins_set(&addresses, kind, id, address_of(thread, event->sigev_signo));
    }
    pins_unlock(&lock, signals);
}

void kernel_references_count_submission(int change) {
    __atomic_add_fetch(&submissions, change, __ATOMIC_SEQ_CST);
}

// A registration ends when it is used, or when any descriptor of the queue is closed. So the queue must not be opened
// afresh here, and one that is open only for writing cannot be asked.
static bool queue_has_no_registration(int queue) {
    enum { MQUEUE_MAGIC = 0x19800202 };
    struct statfs system = {0};
    long outcome = SYS_CALL(SYS_fstatfs, queue, &system);
    if (outcome != 0 || system.f_type != MQUEUE_MAGIC)
        return outcome == 0 || outcome == -EBADF;
    char state[128] = "";
    uint64_t process;
    SYS_CALL(SYS_pread64, queue, state, sizeof state - 1, 0);
    return line_number_after(state, "NOTIFY_PID:", 10, &process) && !process;
}

// The program need not fetch the result, and may have unmapped the request.
static bool request_is_finished(uintptr_t request) {
    int error;
    return !__atomic_load_n(&submissions, __ATOMIC_SEQ_CST) &&
           scratch_read_memory(&error, request + offsetof(struct aiocb, __error_code), sizeof error) &&
           error != EINPROGRESS;
}

// A timer can always be set again.
static bool has_ended(enum notifier kind, uintptr_t id) {
    if (kind == NOTIFIER_QUEUE)
        return queue_has_no_registration((int)id);
    return (kind == NOTIFIER_REQUEST || kind == NOTIFIER_LIST) && request_is_finished(id);
}

void kernel_references_forget_ended(void) {
    kernel_references_forget_closed();
    if (pins_empty(&notifiers) && pins_empty(&queued))
        return;
    pins_take_turn(&lock);
    TABLE_EACH (struct pin, pin, &notifiers.table, false) {
        if (has_ended((enum notifier)pin->owner, pin->item))
            end_notifier((enum notifier)pin->owner, pin->item);
    }
    pins_keep_if(&queued, still_pending, &(struct last_answer){.thread = -1});
    pins_end_turn(&lock);
}

static THREAD_LOCAL void *volatile signal_stack;

void kernel_refers_to_signal_stack(const stack_t *stack) {
    signal_stack = stack->ss_flags & SS_DISABLE ? NULL : stack->ss_sp;
    if (signal_stack) {
        signal_stacks_note(stack->ss_size);
        stop_renew();
    }
}

void kernel_refers_by_io(uintptr_t context, uintptr_t request, uintptr_t data, uintptr_t buffer) {
    uint64_t signals = pins_lock(&lock);
    const struct pin *earlier = pins_find(&contexts, request, data);
    pins_set(&contexts, request, data, earlier && earlier->value != context ? 0 : context);
    pins_set(&requests, request, data, buffer);
    pins_unlock(&lock, signals);
}

void kernel_refers_by_io_no_more(uintptr_t request, uintptr_t data) {
    uint64_t signals = pins_lock(&lock);
    pins_drop(&requests, request, data);
    pins_drop(&contexts, request, data);
    pins_unlock(&lock, signals);
}

// With 0 for `to`, the requests are unpinned.
static void move_requests(uintptr_t from, uintptr_t to) {
    uint64_t signals = pins_lock(&lock);
    TABLE_EACH (struct pin, pin, &contexts.table, false) {
        if (pin->value == from && !(pin->value = to)) {
            pins_drop(&requests, pin->owner, pin->item);
            pins_drop(&contexts, pin->owner, pin->item);
        }
    }
    pins_unlock(&lock, signals);
}

// The kernel uses the buffers until the call returns, and by then another thread's new context may have the same id.
// So for the length of the call, the requests go by an address in this frame.
long kernel_references_destroy_io(long (*destroy)(uintptr_t context), uintptr_t context) {
    if (!context)
        return destroy(context);
    uintptr_t alias = (uintptr_t)&context;
    move_requests(context, alias);
    long outcome = destroy(context);
    move_requests(alias, outcome == 0 ? 0 : context);
    return outcome;
}
