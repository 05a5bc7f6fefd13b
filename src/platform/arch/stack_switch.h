// What C cannot do to a stack: move to another, and wipe the part that is out of use.
#ifndef GLEANER_PLATFORM_STACK_SWITCH_H
#define GLEANER_PLATFORM_STACK_SWITCH_H

#include <stdint.h>

// Calls `work` on another stack, whose top is aligned to 16. `left` is the low end of what remains on this one,
// with every register that a call preserves saved above it.
void stack_switch(void *argument, void (*work)(void *argument, uintptr_t left), void *top);

// Zeroes the scratch registers and the stack just below the caller's, where an allocation leaves copies of its result.
// A later frame that does not fill all its slots would otherwise keep the block alive. The result passes
// through, so that the caller need not save it.
void *stack_scrub(void *result);

// Zeroes the page below the caller's frame, which its callees have just used.
void stack_scrub_page(void);

// The same as stack_scrub, and every vector register, which the next signal would write to the stack.
void stack_scrub_with_vectors(void);

#endif
