// The pthread calls that gc_pthread_redirects.h renames.
#include "base/assert.h"
#include "libgc/roots/threads.h"
#include "libgc/settings.h"
#include "libgc/start.h"

#include <errno.h>

static void unpin(struct thread *thread, bool still_joinable) {
    if (!thread)
        return;
    gc_lock();
    ASSERT(thread->pins > 0);
    thread->joinable &= still_joinable;
    thread->pins--;
    thread_release(thread);
    gc_unlock();
}

static struct thread *pin(pthread_t handle) {
    gc_lock();
    struct thread *thread = thread_find(handle);
    if (thread)
        thread->pins++;
    gc_unlock();
    return thread;
}

// A running thread is stopped for a collection, so it needs no lock to change its own root.
static void *keep_result(void *result) {
    if (this_thread)
        RELAXED_STORE(this_thread->value, result);
    return result;
}

static void *run_thread(void *record) {
    struct thread *thread = record;
    thread_enter(thread, NULL);
    unpin(thread, true);
    void *argument = thread->value;
    CPU_HOLD(argument);
    keep_result(NULL);
    return keep_result(thread->start(argument));
}

int GC_pthread_create(pthread_t *handle, const pthread_attr_t *attributes, void *(*start)(void *), void *argument) {
    int state = PTHREAD_CREATE_JOINABLE;
    if (attributes)
        pthread_attr_getdetachstate(attributes, &state);
    GC_start_mark_threads();
    gc_lock();
    struct thread *thread = thread_new();
    if (thread) {
        thread->start = start;
        thread->value = argument;
        thread->joinable = state == PTHREAD_CREATE_JOINABLE;
        thread->pins = 2; // ours, and the new thread's until it runs
    }
    gc_unlock();
    if (!thread)
        return EAGAIN;

    int error = pthread_create(handle, attributes, run_thread, thread);
    gc_lock();
    if (error)
        thread->pins--;
    else if (!thread->handle) // once it has run, it may have freed the place that `handle` points to
        thread->handle = *handle;
    gc_unlock();
    unpin(thread, !error);
    return error;
}

static void unpin_when_cancelled(void *thread) {
    unpin(thread, true);
}

int GC_pthread_join(pthread_t handle, void **result) {
    struct thread *thread = pin(handle);
    int error;
    pthread_cleanup_push(unpin_when_cancelled, thread);
    error = pthread_join(handle, result);
    pthread_cleanup_pop(false);
    unpin(thread, error != 0);
    return error;
}

int GC_pthread_detach(pthread_t handle) {
    struct thread *thread = pin(handle);
    int error = pthread_detach(handle);
    unpin(thread, error != 0);
    return error;
}

void GC_pthread_exit(void *result) {
    pthread_exit(keep_result(result));
}

int GC_pthread_cancel(pthread_t handle) {
    return pthread_cancel(handle);
}

int GC_pthread_sigmask(int how, const sigset_t *set, sigset_t *old_set) {
    if (!set || how == SIG_UNBLOCK)
        return pthread_sigmask(how, set, old_set);
    sigset_t allowed = *set;
    sigdelset(&allowed, settings.suspend_signal);
    return pthread_sigmask(how, &allowed, old_set);
}
