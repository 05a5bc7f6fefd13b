#include "platform/helpers/lasting_thread.h"

#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>

// Clients' mark procedures run on it, and libc takes the program's thread-local storage out of it.
enum { STACK_BYTES = 1 << 20 };

bool lasting_thread_is_safe(void) {
    // What some version of glibc calls for a thread, and what lasting_thread_give_way does.
    static const long calls[] = {SYS_clone, SYS_clone3, SYS_set_robust_list,
                                 SYS_rseq,  SYS_exit,   SYS_sched_setscheduler};
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++)
        if (!filter_allows(calls[i]))
            return false;
    return true;
}

bool lasting_thread_start(void *(*body)(void *), void *argument) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    int saved_errno = errno;
    // A new thread begins with its starter's mask.
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    bool started = pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED) == 0 &&
                   pthread_attr_setstacksize(&attributes, STACK_BYTES) == 0 &&
                   pthread_create(&thread, &attributes, body, argument) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    errno = saved_errno;
    return started;
}

void lasting_thread_give_way(void) {
    SYS_CALL(SYS_sched_setscheduler, 0, SCHED_BATCH, &(struct sched_param){0});
}
