// A slice is the work of one incremental pause. It stops at a deadline, and a later pause goes on with it.
// Everything here needs the world stopped.
#ifndef GLEANER_COLLECTOR_TRAINS_SLICE_H
#define GLEANER_COLLECTOR_TRAINS_SLICE_H

#include "collector/core.h"

// Rounds of mark_scan between two looks at the clock: some tens of microseconds.
enum { ROUNDS_PER_LOOK = 32 };

// How far the tries at one minor collection have got through some dirty pages, which they take in address order.
struct progress {
    size_t reached;      // a page's number: an address kept in a global would be a root, and keep some object alive
    size_t fresh, again; // bytes that the last try found dirty beyond that, and that the program had dirtied again
};

static inline void progress_note(struct progress *progress, uintptr_t begin, uintptr_t end) {
    *(begin / PAGE_BYTES < progress->reached ? &progress->again : &progress->fresh) += end - begin;
    progress->reached = max_size(progress->reached, end / PAGE_BYTES);
}

struct slice {
    uint64_t deadline;   // UINT64_MAX for none
    bool has_scanned;    // until it has, the deadline does not stop a drain, so the shortest pause gets something done
    bool barrier_failed; // dirty pages can no longer be found; it lasts until the mode ends
};

extern HIDDEN struct slice slice;

void slice_begin(uint64_t budget);
uint64_t slice_time_left(void);
bool slice_out_of_time(void);
// Gives the work that follows a part that could not be cut short some time of its own.
void slice_allow_at_least(uint64_t time);

// Scans marked objects: the young ones, or the step's too. Returns whether none is left.
enum drain { DRAIN_YOUNG, DRAIN_ALL };
bool slice_drain(enum drain drain);
// For a long scan of roots or pages: whether to stop. It drains meanwhile, so that the stack does not overflow.
bool slice_is_over(void);

// Has the policy mark its roots, which lists the big ones without scanning them. Faces pair that with the events that
// begin a collection, so a pause may do it only once. Returns NULL, or the reason why it failed.
const char *slice_scan_small_roots(void);

#endif
