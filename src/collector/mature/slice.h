// The work of one incremental pause, which stops at a deadline and goes on in a later pause.
// Everything here needs the world stopped.
#ifndef GLEANER_COLLECTOR_MATURE_SLICE_H
#define GLEANER_COLLECTOR_MATURE_SLICE_H

#include "collector/core.h"

enum step_phase {
    STEP_NONE,
    STEP_ROOTS,   // what the roots reach boards the newest train
    STEP_PAGES,   // what remembered pages reach boards the referrer's
    STEP_CLOSING, // the next minor collection that leaves nothing to scan ends the step
    STEP_RECLAIM, // what is still condemned is dead
};

struct slice {
    enum step_phase phase;
    uintptr_t cursor; // how far the phase has got: an address, a page or a unit
    bool whole;       // the step condemns every train, and counts as a full collection
    // No object was old when the step began. They may all have just been sent back to the nursery, and then clean pages
    // point to young objects until the step has been through them.
    bool afresh;
    struct reclaim reclaim;
    bool barrier_failed;

    uint64_t deadline;
    bool has_scanned;     // in this pause; until it has, the deadline does not stop a drain
    uint64_t asking_time; // what the last whole pass spent asking for dirty pages
    uint64_t minor_time;  // of the last try at a minor collection, less what it spent asking for dirty pages
};

extern HIDDEN struct slice slice;

// These return NULL, or the reason why they failed; the work can then be tried again.

// A minor collection completes only in a pause that gets through the roots, the dirty pages and all that they reach.
// `first_try` leaves the nursery's own pages unprotected.
const char *slice_minor(bool first_try, bool *completed);

void slice_begin_step(size_t trains_condemned, bool whole);
// Advances the step, but not beyond STEP_CLOSING.
const char *slice_step(void);

#endif
