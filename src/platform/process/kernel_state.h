// Asks the kernel what it still holds for this process. Safe in a signal handler; errno is left alone.
#ifndef GLEANER_PLATFORM_KERNEL_STATE_H
#define GLEANER_PLATFORM_KERNEL_STATE_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

// Calls `visit` with the data of each registration of an epoll instance. Returns whether all were read.
bool epoll_each(int epoll, void (*visit)(uint64_t data, void *context), void *context);
// The same for every instance that the process has open.
bool epoll_each_of_all(void (*visit)(uint64_t data, void *context), void *context);

// Bit n - 1 is set if signal n may be pending for the thread, or with thread 0 for the process as a whole, in which
// case the caller must have blocked every signal.
uint64_t signals_maybe_pending(int thread);

// The kernel's id of a thread, or 0 if it has ended.
int thread_id_of(pthread_t thread);

#endif
