#include "libgc/roots/threads.h"

#include "base/assert.h"
#include "base/meta.h"
#include "libgc/messages.h"
#include "libgc/settings.h"
#include "libgc/start.h"
#include "libgc/traffic.h"
#include "platform/os.h"

#include <limits.h>

// As in bdwgc. Marking is bound by memory long before this.
enum { MAX_MARKERS = 16 };

struct thread *first_thread;
THREAD_LOCAL struct thread *this_thread;
char *GC_stackbottom;
int GC_parallel;

static struct thread *main_thread;
static pthread_key_t exit_key;

struct thread *thread_new(void) {
    struct thread *thread = meta_allocate(sizeof *thread);
    if (!thread)
        return NULL;
    thread->next = first_thread;
    if (first_thread)
        first_thread->previous = thread;
    return first_thread = thread;
}

void thread_release(struct thread *thread) {
    ASSERT((thread->previous ? thread->previous->next : first_thread) == thread);
    if (thread->id || thread->joinable || thread->pins)
        return;
    *(thread->previous ? &thread->previous->next : &first_thread) = thread->next;
    if (thread->next)
        thread->next->previous = thread->previous;
    if (thread == main_thread)
        main_thread = NULL;
    meta_free(thread, sizeof *thread);
}

struct thread *thread_find(pthread_t handle) {
    struct thread *thread = first_thread;
    while (thread && !(pthread_equal(thread->handle, handle) && (thread->id || thread->joinable)))
        thread = thread->next;
    return thread;
}

char **thread_base(struct thread *thread) {
    return thread == main_thread ? &GC_stackbottom : &thread->base;
}

static void leave(void) {
    struct thread *thread = this_thread;
    if (!thread)
        return;
    traffic_flush();
    gc_lock();
    this_thread = NULL;
    thread->id = 0;
    thread_release(thread);
    gc_unlock();
}

// Other destructors may use objects, so this one puts itself off until their last round.
static void at_thread_exit(void *round) {
    if ((uintptr_t)round < PTHREAD_DESTRUCTOR_ITERATIONS)
        pthread_setspecific(exit_key, (char *)round + 1);
    else
        leave();
}

static void unblock_signals(void) {
    sigset_t ours;
    sigemptyset(&ours);
    sigaddset(&ours, settings.suspend_signal);
    sigaddset(&ours, settings.restart_signal);
    pthread_sigmask(SIG_UNBLOCK, &ours, NULL);
}

// A record with the caller's handle belongs to a thread that was joined behind our back, or ended unnoticed.
static void forget_predecessor(const struct thread *successor) {
    for (struct thread *thread = first_thread, *next; thread; thread = next) {
        next = thread->next;
        if (successor != thread && pthread_equal(thread->handle, successor->handle)) {
            thread->id = 0;
            thread->joinable = false;
            thread_release(thread);
        }
    }
}

void thread_enter(struct thread *thread, void *base) {
    struct stack_bounds home = {0};
    if (!own_stack_bounds(&home) && !base)
        message_abort("cannot find the stack of a thread");
    struct thread_storage storage = thread_storage_own();
    // glibc puts a new thread's storage at the top of its stack, and what lies beyond that may be unmapped later.
    if (home.low <= storage.thread_pointer && storage.thread_pointer < home.high)
        storage.high = min_size(storage.high, home.high);
    unblock_signals();
    pthread_setspecific(exit_key, (void *)1);
    gc_lock();
    if (!thread && !(thread = thread_new()))
        message_abort("there is no memory to register a thread");
    thread->handle = pthread_self();
    thread->id = os_thread_id();
    thread->home = home;
    thread->storage = storage;
    thread->base = base ? base : (char *)home.high;
    thread->blocked_at = 0;
    this_thread = thread;
    forget_predecessor(thread);
    gc_unlock();
}

void threads_start(void) {
    if (pthread_key_create(&exit_key, at_thread_exit) != 0)
        message_abort("there is no thread-specific key left");
    thread_enter(NULL, GC_stackbottom);
    GC_stackbottom = this_thread->base;
    main_thread = this_thread;
}

void threads_adopt(void) {
    libgc_ensure_started();
    if (this_thread)
        return;
    thread_enter(NULL, NULL);
    this_thread->adopted = true;
}

void threads_after_fork(void) {
    for (struct thread *thread = first_thread, *next; thread; thread = next) {
        next = thread->next;
        thread->id = thread == this_thread ? os_thread_id() : 0;
        thread->joinable = false;
        thread->pins = 0;
        thread_release(thread);
    }
    GC_parallel = 0;
}

void GC_start_mark_threads(void) {
    libgc_lock();
    if (!GC_parallel) {
        unsigned markers = settings.markers ? settings.markers : settings.processors;
        GC_parallel = (int)marker_start_helpers(min_size(markers ? markers : os_processors(), MAX_MARKERS) - 1);
    }
    gc_unlock();
}

int GC_get_parallel(void) {
    return GC_parallel;
}

void GC_allow_register_threads(void) {
    GC_start_mark_threads();
}

int GC_register_my_thread(const struct GC_stack_base *base) {
    libgc_ensure_started();
    if (GC_thread_is_registered())
        return GC_DUPLICATE;
    if (this_thread)
        this_thread->adopted = false;
    else
        thread_enter(NULL, base->mem_base);
    return GC_SUCCESS;
}

int GC_unregister_my_thread(void) {
    leave();
    return GC_SUCCESS;
}

int GC_thread_is_registered(void) {
    return this_thread && !this_thread->adopted;
}
