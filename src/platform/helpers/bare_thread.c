#include "platform/helpers/bare_thread.h"

#include "platform/os.h"

#include <errno.h>
#include <sched.h>

// A debugger keeps a thread that has ended until it has looked at it.
#define LINGER_LIMIT (20 * NS_PER_MS)

bool bare_thread_start(struct bare_thread *thread, int (*body)(void *), void *argument, char *stack, size_t size) {
    int flags = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_SYSVSEM | CLONE_CHILD_CLEARTID;
    int saved = errno;
    thread->running = 1;
    thread->id = clone(body, stack + size, flags, argument, NULL, NULL, &thread->running);
    errno = saved;
    return thread->id > 0;
}

void bare_thread_join(struct bare_thread *thread) {
    while (__atomic_load_n(&thread->running, __ATOMIC_ACQUIRE))
        os_yield();
    for (uint64_t began = os_now(); os_thread_exists(thread->id) && os_now() - began < LINGER_LIMIT;)
        os_yield();
}
