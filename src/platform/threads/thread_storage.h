// Where glibc keeps each thread's thread-local variables.
#ifndef GLEANER_PLATFORM_THREAD_STORAGE_H
#define GLEANER_PLATFORM_THREAD_STORAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The static block, [low, high), holds the variables of the program and of the libraries that it began with, and the
// first 32 values of pthread_setspecific. A library that is loaded later gets room that was kept spare there, or else a
// dynamic block from malloc.
struct thread_storage {
    uintptr_t thread_pointer;
    uintptr_t low, high;
};

// Before the others. It takes the loader's lock.
void thread_storage_start(void);
// That of the calling thread. The bounds may take in a little more than the block, but all of it is readable.
struct thread_storage thread_storage_own(void);

// Whether a variable of the calling thread's is in the static block, and so as far from the thread pointer in every
// thread. It takes the loader's lock.
bool thread_storage_is_static(const void *variable);
// If our own variables are not, their first use calls malloc. A thread that will work in a pause has that done now.
void thread_storage_claim(void);

// A loaded object that has thread-local variables.
struct storage_module {
    size_t number, bytes;
};
// No library is unloaded during a visit.
void thread_storage_each_module(void (*visit)(struct storage_module module, void *context), void *context);

// Finds a stopped thread's dynamic block for a module; the range is empty if it has none. Returns false if the thread
// was stopped while its table of blocks was being moved.
bool thread_storage_dynamic(const struct thread_storage *storage, struct storage_module module, uintptr_t *low,
                            uintptr_t *high);

#endif
