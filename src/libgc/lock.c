#include "libgc/lock.h"

#include "base/assert.h"
#include "collector/collector.h"
#include "libgc/api.h"
#include "libgc/marks.h"

static THREAD_LOCAL unsigned lock_depth, hook_depth;
static THREAD_LOCAL int cancel_state;

bool gc_in_hook(void) {
    return hook_depth || marker_in_use;
}

bool gc_lock_is_mine(void) {
    return lock_depth || gc_in_hook();
}

void gc_lock(void) {
    if (!gc_lock_is_mine())
        collector_lock();
    lock_depth++;
}

void gc_unlock(void) {
    ASSERT(lock_depth > 0);
    lock_depth--;
    if (!gc_lock_is_mine())
        collector_unlock();
}

// A callback that reaches a cancellation point must not end its thread, which would never release the lock.
void gc_hook_begin(void) {
    if (hook_depth++ == 0)
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
}

void gc_hook_end(void) {
    ASSERT(hook_depth > 0);
    if (--hook_depth == 0)
        pthread_setcancelstate(cancel_state, NULL);
}

void GC_alloc_lock(void) {
    gc_lock();
}

void GC_alloc_unlock(void) {
    gc_unlock();
}

void *GC_call_with_alloc_lock(GC_fn_type callback, void *data) {
    gc_lock();
    void *result = callback(data);
    gc_unlock();
    return result;
}
