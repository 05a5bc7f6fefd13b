// Threads' stacks: where glibc keeps them, and what in them is out of use.
#ifndef GLEANER_LEAKS_STACKS_H
#define GLEANER_LEAKS_STACKS_H

#include "platform/arch/context.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Finds glibc's lists of threads. If its layout is unfamiliar, stacks_each visits nothing.
void stacks_start(void);

enum stack_use {
    STACK_RUNNING,
    STACK_UNJOINED, // the thread has ended, and its descriptor holds its result
    STACK_CACHED,   // kept for a later thread, with its table of thread-local storage
};

// Frames lie in [low, descriptor). So do thread-local variables, unless TLS_ABOVE_DESCRIPTOR puts them in
// [descriptor_end, high).
struct thread_stack {
    enum stack_use use;
    uintptr_t low, descriptor, descriptor_end, high;
    uintptr_t storage_table;
};

// Every stack but the main thread's while that runs. The world must be stopped.
void stacks_each(void (*visit)(const struct thread_stack *stack, void *context), void *context);

// Where the main thread's frames begin. The arguments and the environment lie above.
uintptr_t stacks_main_top(void);

// A thread as a signal handler found it. Only if `in_system_call` may `registers` be all that it holds.
struct interruption {
    uintptr_t ip, sp;
    bool in_system_call, on_alternate_stack;
    uintptr_t registers[CONTEXT_CALL_REGISTERS];
};

struct interruption interruption_of(const void *signal_context);
bool stack_is_alternate(void);

#endif
