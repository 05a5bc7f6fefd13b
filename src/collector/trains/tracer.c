#include "collector/trains/tracer.h"

#include "collector/core.h"
#include "collector/stats.h"
#include "collector/trains/trains.h"
#include "collector/trains/tuning.h"
#include "platform/helpers/helper.h"
#include "platform/os.h"

// A tracer that has a processor stops in well under this.
#define PATIENCE (NS_PER_MS / 5)
// The thread ends after this long without work, so an idle program has no thread of ours, and one whose own threads
// have all ended does not live on.
#define IDLE_LIMIT NS_PER_S

// The first three are read and written in one total order. The tracer sets `busy` and then reads `allowed`; whoever
// stops it clears `allowed` and then reads `busy`; so at least one sees the other.
static struct {
    _Alignas(CACHE_LINE) uint32_t allowed; // to touch the trains; it sleeps on this
    uint32_t busy;                         // it may be touching them; whoever waits for it sleeps on this
    uint32_t alive;                        // a thread exists that will look at `allowed` again
    bool cut_off;

    // Under the collector's lock.
    int process; // that the thread was started in
    bool refused;
    struct marker *marker;
    struct helper thread;
} tracer;

#define LOAD(word) __atomic_load_n(&(word), __ATOMIC_SEQ_CST)
#define STORE(word, value) __atomic_store_n(&(word), value, __ATOMIC_SEQ_CST)
#define EXCHANGE(word, value) __atomic_exchange_n(&(word), value, __ATOMIC_SEQ_CST)

static void trace_while_allowed(void) {
    STORE(tracer.busy, 1);
    while (LOAD(tracer.allowed))
        if (!step_trace_beside(tracer.marker))
            STORE(tracer.allowed, 0);
    STORE(tracer.busy, 0);
    word_wake_all(&tracer.busy);
}

// Returns false if the thread is to end.
static bool await_work(void) {
    for (uint64_t began = os_now(); !LOAD(tracer.allowed); word_wait(&tracer.allowed, 0, IDLE_LIMIT)) {
        if (os_now() - began >= IDLE_LIMIT) {
            STORE(tracer.alive, 0);
            return LOAD(tracer.allowed) && !EXCHANGE(tracer.alive, 1);
        }
    }
    return true;
}

static void run(struct helper *self) {
    (void)self;
    helper_give_way();
    while (await_work())
        trace_while_allowed();
}

// Without quick_free the program sets a flag in a label, by a read and a write that could undo the tracer's mark.
static bool may_run(void) {
    const struct policy *policy = core.policy;
    return policy->may_keep_thread && !policy->marks_alone && core.options->concurrent_mark && !tracer.refused &&
           heap.settings.quick_free && !policy->pointers.unaligned && step.condemned_bytes >= tuning.least_for_tracer;
}

bool tracer_hand_over(void) {
    if (!step.condemned || !may_run() || mark_stack_has_work(&core.marker->stack))
        return false;
    // The search for grey objects reads every descriptor, so the tracer cannot do it.
    mark_recover(&step.stack);
    if (!tracer.marker && (os_processors() < 2 || !(tracer.marker = marker_make(2 * MARK_BATCH))))
        tracer.refused = true;
    if (tracer.refused || !step_can_trace_beside())
        return false;
    struct marker *marker = tracer.marker;
    marker->rules = core.policy->pointers;
    marker->tracked = &trains_loops;
    marker->beside = &step.traced;
    stats.mark_stack_overflows += marker->overflows;
    marker->overflows = 0;
    step.stack.unchecked = step.stack.depth;
    if (tracer.process != os_process_id()) {
        RELAXED_STORE(tracer.process, os_process_id());
        STORE(tracer.alive, 0);
    }
    STORE(tracer.allowed, 1);
    return true;
}

void tracer_wake(void) {
    if (EXCHANGE(tracer.alive, 1)) {
        word_wake_all(&tracer.allowed);
    } else if (!helper_is_possible(HELPER_LIBC_THREAD) ||
               !helper_start(&tracer.thread, (struct helper_job){HELPER_LIBC_THREAD, .body = run})) {
        tracer.refused = true;
        STORE(tracer.alive, 0);
    }
}

bool tracer_try_to_stop(void) {
    STORE(tracer.allowed, 0);
    if (!LOAD(tracer.busy))
        return true;
    if (RELAXED_LOAD(tracer.process) != os_process_id()) {
        STORE(tracer.cut_off, true);
        STORE(tracer.busy, 0);
    }
    for (uint64_t began = os_now(); LOAD(tracer.busy); cpu_relax())
        if (os_now() - began > PATIENCE)
            return false;
    return true;
}

void tracer_stop(void) {
    if (tracer_try_to_stop())
        return;
    while (LOAD(tracer.busy))
        word_wait(&tracer.busy, 1, 0);
}

bool tracer_was_cut_off(void) {
    return LOAD(tracer.cut_off);
}

void tracer_forget_cut_off(void) {
    STORE(tracer.cut_off, false);
}

size_t tracer_scanned(void) {
    return tracer.marker ? tracer.marker->scanned : 0;
}
