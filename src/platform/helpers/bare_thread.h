// Threads that libc does not know of, for work that ends before the program runs again. Such a thread has its
// starter's signal mask and thread-local storage, so it may call nothing that uses either.
#ifndef GLEANER_PLATFORM_BARE_THREAD_H
#define GLEANER_PLATFORM_BARE_THREAD_H

#include <stdbool.h>
#include <stddef.h>

struct bare_thread {
    int id;
    int running; // the kernel clears it when the stack is no longer in use
};

bool bare_thread_start(struct bare_thread *thread, int (*body)(void *), void *argument, char *stack, size_t size);
// Waits until the body has returned and the process no longer counts the thread.
void bare_thread_join(struct bare_thread *thread);

#endif
