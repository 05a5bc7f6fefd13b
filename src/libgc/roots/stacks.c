// What a program tells us of its stacks: where they end, and when a thread is not using objects.
#include "libgc/roots/threads.h"
#include "libgc/start.h"
#include "libgc/traffic.h"

#include <errno.h>
#include <string.h>

// What GC_clear_stack wipes: deeper than a collection's frames go, yet safe on a coroutine's small stack.
enum { WIPED_BYTES = 8 << 10 };

int GC_get_stack_base(struct GC_stack_base *base) {
    struct stack_bounds bounds;
    if (!own_stack_bounds(&bounds))
        return GC_UNIMPLEMENTED;
    base->mem_base = (void *)bounds.high;
    return GC_SUCCESS;
}

void *GC_call_with_stack_base(GC_stack_base_func callback, void *data) {
    struct GC_stack_base base = {&base};
    void *result = callback(&base, data);
    GC_reachable_here(&base);
    return result;
}

void *GC_get_my_stackbottom(struct GC_stack_base *base) {
    threads_adopt();
    base->mem_base = *thread_base(this_thread);
    return this_thread;
}

void GC_set_stackbottom(void *handle, const struct GC_stack_base *base) {
    struct thread *thread = handle ? handle : this_thread;
    if (thread)
        *thread_base(thread) = base->mem_base;
    else if (!libgc_started)
        GC_stackbottom = base->mem_base;
}

void GC_register_altstack(void *stack, GC_word stack_size, void *altstack, GC_word altstack_size) {
    // The system has already said where the ordinary stack is.
    (void)stack, (void)stack_size;
    threads_adopt();
    gc_lock();
    this_thread->alternate = (struct stack_bounds){(uintptr_t)altstack, (uintptr_t)altstack + altstack_size};
    gc_unlock();
}

// Returns the state before. A thread that GC_suspend_thread caught while it was blocked goes no further.
static uintptr_t set_blocked(uintptr_t at) {
    struct thread *thread = this_thread;
    if (!thread)
        return 0;
    int saved_errno = errno;
    traffic_flush();
    gc_lock();
    while (!at && thread->blocked_at && thread->held) {
        gc_unlock();
        word_wait(&thread->held, true, 0);
        gc_lock();
    }
    uintptr_t before = thread->blocked_at;
    thread->blocked_at = at;
    gc_unlock();
    errno = saved_errno;
    return before;
}

static NOINLINE void *call_blocked(GC_fn_type callback, void *data) {
    uintptr_t before = set_blocked(cpu_stack_pointer());
    void *result = callback(data);
    set_blocked(before);
    return result;
}

void *GC_do_blocking(GC_fn_type callback, void *data) {
    CPU_SPILL_REGISTERS();
    void *volatile kept = data;
    void *result = call_blocked(callback, kept);
    CPU_HOLD(result); // no tail call, which would take the registers off the stack
    return result;
}

void *GC_call_with_gc_active(GC_fn_type callback, void *data) {
    threads_adopt();
    // The thread may have registered from a deeper frame than this one.
    char *frame = __builtin_frame_address(0), **base = thread_base(this_thread);
    if (*base < frame)
        RELAXED_STORE(*base, frame);
    uintptr_t before = this_thread->blocked_at ? set_blocked(0) : 0;
    void *result = callback(data);
    if (before)
        set_blocked(before);
    CPU_HOLD(result);
    return result;
}

void *GC_clear_stack(void *result) {
    char dead[WIPED_BYTES];
    explicit_bzero(dead, sizeof dead);
    return result;
}
