// glibc installs its own handler for the stop signal as it starts the first thread. A collection would put ours back,
// but a request from outside, such as for the process's status, can come before there is one.
#include "resume.h"

#include "leaks/resources/resources.h"
#include "platform/elf/symbols.h"
#include "platform/helpers/helper.h"
#include "platform/sys.h"

#include <pthread.h>
#include <threads.h>

// The new thread may already have given back the memory that holds its id.
ALWAYS_INLINE int after_creating(int outcome, const pthread_t *thread) {
    static bool renewed;
    if (!__atomic_exchange_n(&renewed, true, __ATOMIC_RELAXED))
        stop_renew();
    if (outcome == 0 && resources_are_tracked() && sys_can_read((uintptr_t)thread))
        resources_thread_created(*thread);
    CPU_HOLD(thread); // keeps this frame on the stack that is recorded
    return outcome;
}

WRAPPER int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*body)(void *), void *argument) {
    helpers_make_way();
    return after_creating(NEXT(pthread_create)(thread, attributes, body, argument), thread);
}

WRAPPER int thrd_create(thrd_t *thread, thrd_start_t body, void *argument) {
    helpers_make_way();
    return after_creating(NEXT(thrd_create)(thread, body, argument), thread);
}
