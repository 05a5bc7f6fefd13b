// Whether the stop signal may be taken on the program's alternate signal stacks.
//
// It should be in a runtime such as Go's, whose own stacks have no room for a signal. But a program that sets an
// alternate stack only for a crash never finds out if that stack is too small, or has since been freed or unmapped, and
// the kernel writes a signal's frame there all the same.
#ifndef GLEANER_PLATFORM_SIGNAL_STACKS_H
#define GLEANER_PLATFORM_SIGNAL_STACKS_H

#include <stdbool.h>
#include <stddef.h>

// The program has set one through libc. Safe in a signal handler.
void signal_stacks_note(size_t size);

// True if no such stack has been noted, or if the program itself relies on them for signals that come at any time.
bool signal_stacks_are_sound(void);

// Whether a handler installed with these flags must block the stop signal, as its stack may not hold a second frame.
bool signal_stacks_need_shield(int flags);

#endif
