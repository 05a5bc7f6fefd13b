#include "libgc/stop_function.h"

#include "libgc/cycle.h"
#include "libgc/lock.h"
#include "libgc/start.h"

static int never_stop(void) {
    return 0;
}

// Under the lock.
static GC_stop_func requested;   // for the collection that the program has asked for; else null
static sigset_t program_signals; // the collecting thread's mask before the pause
static bool has_stopped;

static GC_stop_func default_stop_function = never_stop;

// A stop function often reads a flag that a signal handler sets, and a pause blocks signals. So the program's handlers
// get their turn just before each question. A program without a stop function never has one run during a pause.
static void take_signals(void) {
    sigset_t pending, open;
    sigpending(&pending);
    sigemptyset(&open);
    for (int signal = 1; signal < NSIG; signal++)
        if (sigismember(&pending, signal) == 1 && !sigismember(&program_signals, signal))
            sigaddset(&open, signal);
    if (sigisemptyset(&open))
        return;
    pthread_sigmask(SIG_UNBLOCK, &open, NULL);
    pthread_sigmask(SIG_BLOCK, &open, NULL);
}

static int ask(void) {
    gc_hook_begin();
    if (cycle_is_pausing())
        take_signals();
    has_stopped = (requested ? requested : default_stop_function)() != 0;
    gc_hook_end();
    return has_stopped;
}

bool stop_function_collect(GC_stop_func stop) {
    requested = stop;
    // Marking is shared between threads only if there is nobody to ask.
    bool completed = collector_collect(stop == never_stop ? NULL : ask);
    requested = NULL;
    return completed;
}

void stop_function_begin_pause(void) {
    has_stopped = false;
    if ((requested ? requested : default_stop_function) != never_stop)
        pthread_sigmask(SIG_BLOCK, NULL, &program_signals);
}

bool stop_function_has_stopped(void) {
    return has_stopped;
}

GC_stop_func GC_get_stop_func(void) {
    return RELAXED_LOAD(default_stop_function);
}

void GC_set_stop_func(GC_stop_func stop) {
    gc_lock();
    RELAXED_STORE(default_stop_function, stop ? stop : never_stop);
    libgc_policy.give_up = default_stop_function == never_stop ? NULL : ask;
    gc_unlock();
}
