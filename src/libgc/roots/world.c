#include "libgc/roots/world.h"

#include "collector/collector.h"
#include "libgc/cycle.h"
#include "libgc/messages.h"
#include "libgc/roots/threads.h"
#include "libgc/settings.h"
#include "platform/maps.h"
#include "platform/memory.h"
#include "platform/os.h"
#include "platform/segments.h"

// A thread that is this slow has the suspend signal blocked.
#define STOP_TIMEOUT (5 * NS_PER_S)
// A moved base this close above the stack pointer is believed without reading the mappings.
#define TRUSTED_DEPTH (256 * KB)

static bool stopped;
static int cancel_state; // of the stopping thread, which must not end in a callback

static bool must_stop(const struct thread *thread) {
    return thread->id && thread != this_thread && !thread->blocked_at;
}

static void tell_of_threads(GC_EventType event) {
    for (struct thread *thread = first_thread; thread && settings.on_thread_event; thread = thread->next)
        if (thread->stopped)
            settings.on_thread_event(event, (void *)thread->handle);
}

static void release_threads(void) {
    stop_release();
    tell_of_threads(GC_EVENT_THREAD_UNSUSPENDED);
    for (struct thread *thread = first_thread; thread; thread = thread->next)
        thread->stopped = NULL;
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
    if (*failure)
        release_threads();
}

const char *world_stop(void) {
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    cycle_tell(GC_EVENT_PRE_STOP_WORLD);
    const char *failure = NULL;
    const struct thread *other = first_thread;
    while (other && !must_stop(other))
        other = other->next;
    if (other)
        segments_hold(stop_threads, &failure);
    stopped = !failure;
    if (stopped) {
        cycle_tell(GC_EVENT_POST_STOP_WORLD);
    } else {
        WARN("Not collecting, because %s", failure);
        pthread_setcancelstate(cancel_state, NULL);
    }
    return failure;
}

void world_start(void) {
    cycle_tell(GC_EVENT_PRE_START_WORLD);
    release_threads();
    cycle_tell(GC_EVENT_POST_START_WORLD);
    stopped = false;
    pthread_setcancelstate(cancel_state, NULL);
}

bool world_is_stopped(void) {
    return stopped;
}

static bool holds(struct stack_bounds stack, uintptr_t address) {
    return stack.low <= address && address <= stack.high;
}

static void mark_frames(struct marker *marker, uintptr_t low, uintptr_t high) {
    low = round_up(low, sizeof(void *));
    if (low < high)
        mark_range_interior(marker, (void *)low, (void *)high);
}

// The search for the run of writable mappings that holds an address.
static struct {
    uintptr_t address;
    struct stack_bounds run;
} search;

static bool extend_run(const struct mapping *mapping) {
    bool usable = (mapping->access & ACCESS_WRITE) && mapping->backing <= BACKING_PRIVATE_FILE;
    if (!usable || mapping->begin != search.run.high) {
        if (search.address < search.run.high)
            return false;
        search.run.low = usable ? mapping->begin : mapping->end;
    }
    search.run.high = mapping->end;
    return true;
}

// The memory that a stack with this address in it cannot go beyond.
static bool find_extent(const struct thread *thread, uintptr_t address, struct stack_bounds *extent) {
    struct object object;
    if (holds(thread->alternate, address)) {
        *extent = thread->alternate;
    } else if (heap_find((void *)address, &object)) {
        *extent = (struct stack_bounds){(uintptr_t)object.start, (uintptr_t)object.start + object.size};
    } else {
        search.address = address;
        search.run = (struct stack_bounds){0};
        maps_each(extend_run);
        *extent = search.run;
        if (holds(thread->home, address))
            extent->low = max_size(extent->low, thread->home.low);
    }
    return extent->low <= address && address < extent->high;
}

// The thread is in a signal handler on another stack, or on a coroutine that it has not told us of. Nothing says how
// deep it was on the stack that it left, so all of that counts.
static const char *mark_two_stacks(struct marker *marker, const struct thread *thread, uintptr_t sp, uintptr_t base) {
    struct stack_bounds current, left;
    if (!find_extent(thread, sp, &current))
        return "a thread's stack could not be found";
    if (sp <= base && base <= current.high) {
        mark_frames(marker, sp, base);
        return NULL;
    }
    mark_frames(marker, sp, holds(thread->home, sp) ? min_size(current.high, thread->home.high) : current.high);
    if (find_extent(thread, base - 1, &left))
        mark_frames(marker, left.low, base);
    else if (holds(thread->home, base))
        return "a thread's stack could not be found";
    return NULL;
}

static const char *mark_stack(struct marker *marker, struct thread *thread, uintptr_t sp) {
    uintptr_t base = (uintptr_t)*thread_base(thread);
    if (holds(thread->alternate, sp))
        return mark_two_stacks(marker, thread, sp, base);
    bool at_home = holds(thread->home, sp), base_at_home = holds(thread->home, base);
    if (at_home && base_at_home) {
        // Above its base, a thread is between the call that registered it and its end.
        mark_frames(marker, sp, sp < base ? base : thread->home.high);
        return NULL;
    }
    if (!at_home && !base_at_home && base - sp <= TRUSTED_DEPTH) {
        mark_frames(marker, sp, base);
        return NULL;
    }
    return mark_two_stacks(marker, thread, sp, base);
}

// A thread that registers from its last destructor ends without a word, and another may since have got its id.
static bool has_ended(const struct thread *thread) {
    return !stop_is_parked(thread->stopped) || thread->stopped->thread_pointer != (uintptr_t)thread->handle;
}

const char *world_mark_stacks(struct marker *marker) {
    const char *failure = NULL;
    for (struct thread *thread = first_thread, *next; thread && !failure; thread = next) {
        next = thread->next;
        mark_frames(marker, (uintptr_t)&thread->value, (uintptr_t)(&thread->value + 1));
        if (thread == this_thread) {
            failure = mark_stack(marker, thread, collector_stack_top());
        } else if (thread->stopped && has_ended(thread)) {
            thread->id = 0;
            thread_release(thread);
        } else if (thread->stopped) {
            // The handler's frame, with the registers, lies just below the program's.
            failure = mark_stack(marker, thread, thread->stopped->handler_sp);
        } else if (thread->id && thread->blocked_at) {
            failure = mark_stack(marker, thread, thread->blocked_at);
        }
    }
    return failure;
}
