#include "platform/threads/own_stack.h"

#include "platform/arch/cpu.h"

#include <pthread.h>
#include <sys/resource.h>

// Where the first thread's frames begin.
extern void *__libc_stack_end;

// The kernel leaves at least this gap for the first thread's stack, whatever its limit.
#define MAIN_STACK_GAP ((size_t)128 << 20)

// glibc would read /proc to answer for the first thread.
static bool on_main_stack(struct stack_bounds *bounds) {
    struct rlimit limit = {0};
    getrlimit(RLIMIT_STACK, &limit);
    bounds->high = (uintptr_t)__libc_stack_end;
    bounds->low = bounds->high - (limit.rlim_cur < MAIN_STACK_GAP ? limit.rlim_cur : MAIN_STACK_GAP);
    return bounds->low <= cpu_stack_pointer() && cpu_stack_pointer() < bounds->high;
}

bool own_stack_bounds(struct stack_bounds *bounds) {
    if (on_main_stack(bounds))
        return true;
    pthread_attr_t attributes;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return false;
    void *low = NULL;
    size_t size = 0;
    pthread_attr_getstack(&attributes, &low, &size);
    pthread_attr_destroy(&attributes);
    *bounds = (struct stack_bounds){(uintptr_t)low, (uintptr_t)low + size};
    return true;
}
