// One walk up the calling thread's stack. The rule for each return address is learnt once, from libunwind or from
// .debug_frame, and kept in the depot. libunwind runs only under the loader's lock, which it would take anyway, so that
// one lock keeps both out of the way of a fork.
#ifndef GLEANER_LEAKS_WALK_H
#define GLEANER_LEAKS_WALK_H

#include "leaks/unwind/modules.h"
#include "leaks/unwind/unwind_cache.h"

// Enough for the deepest stack of plain frames, with a fifth to spare for those that need two probes.
enum { PROBE_LIMIT = 160 };

struct walk {
    // The caller sets these three.
    uintptr_t base; // the frame to start from
    size_t limit;   // of calls
    // Read nothing that is not known to be mapped. A walk also turns wary once it has had to guess.
    bool wary;

    bool outside; // of Gleaner, whose frames count as one
    size_t depth;
    size_t probe_count; // over PROBE_LIMIT if the probes would not tell this stack from others
    uint32_t calls[STACK_DEPTH_LIMIT];
    struct probe probes[PROBE_LIMIT];
};

// `own` is Gleaner's module.
void walk_start(const struct module *own);

// `caller_sp` is the stack pointer of the caller of the function whose frame is `base`. It may change errno.
void walk_stack(struct walk *walk, uintptr_t caller_sp);

#endif
