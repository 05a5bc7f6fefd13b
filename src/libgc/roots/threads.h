// The threads that the collector knows.
#ifndef GLEANER_LIBGC_ROOTS_THREADS_H
#define GLEANER_LIBGC_ROOTS_THREADS_H

#include "libgc/api.h"
#include "platform/arch/cpu.h"
#include "platform/threads/own_stack.h"
#include "platform/threads/stop.h"
#include "platform/threads/thread_storage.h"

// Under the collector's lock. A record is in the list, and allocated, while it is running, joinable or pinned.
struct thread {
    struct thread *next, *previous;
    pthread_t handle;
    int id;        // the kernel's; 0 unless it is running, which means that it is stopped and scanned
    bool joinable; // made by GC_pthread_create, and neither joined nor detached
    bool adopted;  // allocated without registering
    unsigned pins;

    char *base; // the high end of the stack in use; for `main_thread`, GC_stackbottom says
    struct stack_bounds home, alternate;
    struct thread_storage storage;
    uintptr_t blocked_at;                 // its stack pointer on entering GC_do_blocking, or 0 when it is active
    const struct stopped_thread *stopped; // while the world is

    void *(*start)(void *);
    void *value; // a root: the argument, and later the result

    uint32_t held, halted; // GC_suspend_thread has asked it to wait, and it does; futex words
};

extern HIDDEN struct thread *first_thread;
// Null unless the calling thread is running.
extern HIDDEN THREAD_LOCAL struct thread *this_thread;

// Registers the caller as the main thread.
void threads_start(void);
// Registers a thread that allocates without having asked, since otherwise its objects would be reclaimed under it.
void threads_adopt(void);
// Makes the caller run under a record, or under a new one if that is null, until it ends. A null base means that of
// its whole stack. Takes the lock.
void thread_enter(struct thread *thread, void *base);

// With the lock held.
struct thread *thread_new(void);
struct thread *thread_find(pthread_t handle);
// Frees the record unless it is still wanted.
void thread_release(struct thread *thread);
char **thread_base(struct thread *thread);
void threads_after_fork(void);

#endif
