// The call paths that leak, as a tree of return addresses that a stack can be checked against in a few nanoseconds.
//
// A path begins at the call from the function that the program called, and goes outwards for as long as the evidence
// needs to tell it from those that keep their objects. A stack that has no path usually departs from the tree at once.
#ifndef GLEANER_LEAKS_APART_PATHS_H
#define GLEANER_LEAKS_APART_PATHS_H

#include "leaks/depot.h"

// In bytes: what a site has lost lately, and what it holds and is not expected to lose.
struct evidence {
    const struct site *site;
    float lost, kept;
};

// Replaces the tree, and returns whether it has a path. A path that has lost `convincing` bytes and kept none goes no
// further out. The evidence is reordered. Callers take turns.
bool paths_choose(struct evidence *evidence, size_t count, float convincing);

// Whether the calling thread's stack begins with a path. `frame` is that of a function which the program's callee has
// called, and `caller_sp` the callee's stack pointer. Takes no lock, and reads nothing that may be unmapped.
bool paths_match(const uintptr_t *frame, uintptr_t caller_sp);

// Now and then, on each thread: pages that were readable are no longer taken to be.
void paths_forget_pages(void);

#endif
