// A stopped process as a check sees it: the collector's roots, less the parts of stacks that are out of use. What is
// left there does no harm to a collector, but would hide leaks.
#ifndef GLEANER_LEAKS_ROOTS_H
#define GLEANER_LEAKS_ROOTS_H

#include "collector/mark/marker.h"
#include "findings/findings.h"

// How a thread comes to make a check.
struct vantage {
    // Where its own use of its stack ends.
    enum {
        FROM_HERE,    // at the call to leak_roots_enter
        FROM_PROGRAM, // at the program's last call into libc or Gleaner
        FROM_SIGNAL,  // where a signal cut in
    } from;
    const void *signal_context;
    uint64_t patience; // nanoseconds for which to keep trying to stop the world
    uint64_t asker;    // the reporter that asked, if it is not the command's
};

void leak_roots_start(void);
// `prune` runs just before each stop, to drop the roots that a collector keeps only because it may be in doubt.
void leak_roots_prune_with(void (*prune)(void));

// Stops the world and calls `work` on a stack that is no root, with all signals blocked. It never waits for a lock that
// this thread may hold, but tries again. Returns NULL, or why the world did not stop.
const char *leak_roots_enter(struct vantage vantage, void (*work)(void *), void *argument);

// For `work` in a process that is about to die: the world is not started again.
void leak_roots_stay_stopped(void);

// The rest are for `work`, or a copy of the process forked in it. Each returns NULL, or why it failed.

// `bytes` holds the memory at `address`, which is 0 for registers.
typedef void leak_root_visitor(enum group_kind kind, const char *bytes, size_t size, uintptr_t address, void *context);
const char *leak_roots_each(leak_root_visitor *visit, void *context);

enum root_set { ROOTS_OF_THREADS = 1, ROOTS_ELSEWHERE = 2, ROOTS_OUT_OF_USE = 4 };

// Marks all that these roots reach. ROOTS_ELSEWHERE includes the blocks that are ignored, and ROOTS_OUT_OF_USE goes
// with no other.
const char *leak_roots_mark(struct marker *marker, unsigned roots);

// Marks what libc keeps for its cache of stacks, but not what that holds. It comes after all other marking.
void leak_roots_mark_stack_cache(struct marker *marker);

// All the marking that tells the reachable from the lost.
const char *leak_roots_mark_reachable(struct marker *marker);

#endif
