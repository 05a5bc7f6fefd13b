// The stack that the calling thread was given when it began.
#ifndef GLEANER_PLATFORM_OWN_STACK_H
#define GLEANER_PLATFORM_OWN_STACK_H

#include <stdbool.h>
#include <stdint.h>

// Everything from the stack pointer up to `high` is readable, so long as that pointer is at or above `low`.
struct stack_bounds {
    uintptr_t low, high;
};

// May call malloc, and read /proc.
bool own_stack_bounds(struct stack_bounds *bounds);

#endif
