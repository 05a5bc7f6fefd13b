// The last check of a process that a signal ends.
//
// Wherever the program leaves a fatal signal at its default action, a handler of ours stands in. It makes the check and
// then lets the signal take its course. The calls that set or read an action show the program only what it set.
#ifndef GLEANER_LEAKS_FATAL_H
#define GLEANER_LEAKS_FATAL_H

void fatal_start(void);
void fatal_after_fork(void);

// A signal that finds its thread inside the allocator is put off for a moment. Before the process exits or begins
// another program, this ends it by that signal.
void fatal_deliver_deferred(void);

#endif
