#include "libgc/roots/world.h"

#include "collector/collector.h"
#include "libgc/roots/frames.h"
#include "libgc/settings.h"
#include "platform/elf/segments.h"
#include "platform/os.h"

// A thread that is this slow has the suspend signal blocked.
#define STOP_TIMEOUT (5 * NS_PER_S)

static bool must_stop(const struct thread *thread) {
    return thread->id && thread != this_thread && !thread->blocked_at;
}

static void tell_of_threads(GC_EventType event) {
    for (struct thread *thread = first_thread; thread && settings.on_thread_event; thread = thread->next)
        if (thread->stopped)
            settings.on_thread_event(event, (void *)thread->handle);
}

static void stop_threads(void *context) {
    const char **failure = context;
    if (!stop_install(settings.suspend_signal, false)) {
        *failure = "the suspend signal cannot be handled";
        return;
    }
    stop_begin();
    for (struct thread *thread = first_thread; thread; thread = thread->next)
        if (must_stop(thread) && !(thread->stopped = stop_request(thread->id)))
            *failure = "a thread could not be signalled";
    if (!*failure && !stop_await(STOP_TIMEOUT))
        *failure = "a thread did not stop";
    tell_of_threads(GC_EVENT_THREAD_SUSPENDED);
}

const char *world_stop(void) {
    const char *failure = NULL;
    const struct thread *other = first_thread;
    while (other && !must_stop(other))
        other = other->next;
    if (other)
        segments_hold(stop_threads, &failure);
    return failure;
}

void world_start(void) {
    stop_release();
    tell_of_threads(GC_EVENT_THREAD_UNSUSPENDED);
    for (struct thread *thread = first_thread; thread; thread = thread->next)
        thread->stopped = NULL;
}

// A thread that registers from its last destructor ends without a word, and another may since have got its id.
static bool has_ended(const struct thread *thread) {
    return !stop_is_parked(thread->stopped) || thread->stopped->thread_pointer != (uintptr_t)thread->handle;
}

static const char *mark_stacks(struct marker *marker) {
    const char *failure = NULL;
    for (struct thread *thread = first_thread, *next; thread && !failure; thread = next) {
        next = thread->next;
        frames_mark_range(marker, (uintptr_t)&thread->value, (uintptr_t)(&thread->value + 1));
        if (thread == this_thread) {
            failure = frames_mark(marker, thread, collector_stack_top());
        } else if (thread->stopped && has_ended(thread)) {
            thread->id = 0;
            thread_release(thread);
        } else if (thread->stopped) {
            // The handler's frame, with the registers, lies just below the program's.
            failure = frames_mark(marker, thread, thread->stopped->handler_sp);
        } else if (thread->id && thread->blocked_at) {
            failure = frames_mark(marker, thread, thread->blocked_at);
        }
    }
    return failure;
}

struct storage_walk {
    struct marker *marker;
    const char *failure;
};

static void mark_dynamic_storage(struct storage_module module, void *context) {
    struct storage_walk *walk = context;
    for (const struct thread *thread = first_thread; thread; thread = thread->next) {
        uintptr_t low = 0, high = 0;
        if (thread->id && !thread_storage_dynamic(&thread->storage, module, &low, &high))
            walk->failure = "a thread's thread-local storage could not be found";
        frames_mark_range(walk->marker, low, high);
    }
}

const char *world_mark_threads(struct marker *marker) {
    // Stacks come first, since that is where threads are found to have ended.
    struct storage_walk walk = {marker, mark_stacks(marker)};
    if (walk.failure)
        return walk.failure;
    for (const struct thread *thread = first_thread; thread; thread = thread->next)
        if (thread->id)
            frames_mark_range(marker, thread->storage.low, thread->storage.high);
    thread_storage_each_module(mark_dynamic_storage, &walk);
    return walk.failure;
}
