// Holding threads still at the program's request.
#include "libgc/messages.h"
#include "libgc/roots/threads.h"
#include "libgc/settings.h"
#include "libgc/start.h"
#include "platform/os.h"

// A thread that ends instead of halting wakes nobody, so its suspender looks for that this often.
#define LOOK_FOR_END NS_PER_MS
// One that is resumed and suspended again before it has woken never sees the change. It reports again after this long.
#define SAY_HALTED_AGAIN (100 * NS_PER_MS)

void GC_stop_world_external(void) {
    threads_adopt();
    gc_lock();
    const char *failure = collector_pause();
    if (failure)
        message_abort(failure);
}

void GC_start_world_external(void) {
    collector_resume();
    gc_unlock();
}

// Handles the restart signal, which collections have no use for. They can still stop a thread that waits here.
static void wait_while_held(int signal) {
    (void)signal;
    struct thread *thread = this_thread;
    if (!thread)
        return;
    uint32_t held;
    while ((held = __atomic_load_n(&thread->held, __ATOMIC_ACQUIRE))) {
        __atomic_store_n(&thread->halted, true, __ATOMIC_RELEASE);
        word_wake_all(&thread->halted);
        word_wait(&thread->held, held, SAY_HALTED_AGAIN);
    }
}

static void signal_and_await(void *record) {
    struct thread *thread = record;
    __atomic_store_n(&thread->halted, false, __ATOMIC_RELEASE);
    if (pthread_kill(thread->handle, settings.restart_signal) == 0)
        while (!__atomic_load_n(&thread->halted, __ATOMIC_ACQUIRE) && os_thread_exists(thread->id))
            word_wait(&thread->halted, false, LOOK_FOR_END);
}

static void halt(struct thread *thread) {
    struct sigaction action = {.sa_handler = wait_while_held, .sa_flags = SA_RESTART};
    sigfillset(&action.sa_mask);
    sigdelset(&action.sa_mask, settings.suspend_signal);
    sigaction(settings.restart_signal, &action, NULL);
    // It must not halt with a lock that others need.
    heap_exclusively(signal_and_await, thread);
}

void GC_suspend_thread(pthread_t handle) {
    gc_lock();
    struct thread *thread = thread_find(handle);
    if (thread && !thread->held) {
        __atomic_store_n(&thread->held, true, __ATOMIC_RELEASE);
        if (thread->id && thread != this_thread && !thread->blocked_at)
            halt(thread);
    }
    gc_unlock();
    if (thread && thread == this_thread)
        wait_while_held(0);
}

void GC_resume_thread(pthread_t handle) {
    gc_lock();
    struct thread *thread = thread_find(handle);
    if (thread) {
        __atomic_store_n(&thread->held, false, __ATOMIC_RELEASE);
        word_wake_all(&thread->held);
    }
    gc_unlock();
}

int GC_is_thread_suspended(pthread_t handle) {
    gc_lock();
    const struct thread *thread = thread_find(handle);
    bool held = thread && thread->held;
    gc_unlock();
    return held;
}
