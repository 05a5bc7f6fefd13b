// glibc installs its own handler for the stop signal as it starts the first thread. A collection would put ours back,
// but a request from outside, such as for the process's status, can come before there is one.
#include "resume.h"

#include "platform/elf/symbols.h"

#include <pthread.h>
#include <threads.h>

static int after_creating(int outcome) {
    static bool renewed;
    if (!__atomic_exchange_n(&renewed, true, __ATOMIC_RELAXED))
        stop_renew();
    return outcome;
}

WRAPPER int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*body)(void *), void *argument) {
    return after_creating(NEXT(pthread_create)(thread, attributes, body, argument));
}

WRAPPER int thrd_create(thrd_t *thread, thrd_start_t body, void *argument) {
    return after_creating(NEXT(thrd_create)(thread, body, argument));
}
