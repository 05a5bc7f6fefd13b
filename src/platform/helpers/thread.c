#include "platform/helpers/kinds.h"

#include "platform/os.h"
#include "platform/sys.h"
#include "platform/threads/thread_storage.h"

#include <pthread.h>
#include <sched.h>

// A debugger keeps a thread that has ended until it has looked at it.
#define LINGER_LIMIT (20 * NS_PER_MS)
// Clients' mark procedures run on it, and libc takes the program's thread-local storage out of it.
enum { LIBC_STACK_BYTES = 1 << 20 };

static int run(void *argument) {
    struct helper *helper = argument;
    helper->job.body(helper);
    return 0;
}

bool helper_start_thread(struct helper *helper) {
    bool is_reader = helper->job.kind == HELPER_READER;
    int flags = CLONE_VM | CLONE_FS | CLONE_SIGHAND | CLONE_THREAD | CLONE_SYSVSEM | CLONE_CHILD_CLEARTID |
                (is_reader ? CLONE_VFORK : CLONE_FILES);
    helper->running = 1;
    int id = clone(run, helper->job.stack + helper->job.stack_bytes, flags, helper, NULL, NULL, &helper->running);
    if (id <= 0)
        return false;
    helper->id = id;
    if (is_reader)
        helper_join_thread(helper);
    return true;
}

// The process counts the thread for a little longer than it uses its stack.
void helper_join_thread(struct helper *helper) {
    while (__atomic_load_n(&helper->running, __ATOMIC_ACQUIRE))
        os_yield();
    for (uint64_t began = os_now(); os_thread_exists(helper->id) && os_now() - began < LINGER_LIMIT;)
        os_yield();
    helper->id = 0;
}

static void *run_in_libc(void *helper) {
    thread_storage_claim();
    run(helper);
    return NULL;
}

// A new thread begins with its starter's mask. libc's own signals are left open, as it changes user by one.
bool helper_start_libc_thread(struct helper *helper) {
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    bool started = pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED) == 0 &&
                   pthread_attr_setstacksize(&attributes, LIBC_STACK_BYTES) == 0 &&
                   pthread_create(&thread, &attributes, run_in_libc, helper) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

void helper_give_way(void) {
    SYS_CALL(SYS_sched_setscheduler, 0, SCHED_BATCH, &(struct sched_param){0});
}
