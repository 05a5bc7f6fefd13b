// A minor collection: it condemns the young objects, and finds their survivors from the roots, the dirty pages and the
// pages that are remembered as pointing to aged objects. It needs the world stopped.
#ifndef GLEANER_COLLECTOR_TRAINS_MINOR_H
#define GLEANER_COLLECTOR_TRAINS_MINOR_H

#include "collector/core.h"

// One try, which completes only if it gets through all of those and all that they reach before the slice's deadline.
// What it has marked stays marked for the next try.
struct minor {
    unsigned tries; // this one included
    size_t growth;  // of the heap since the last one
    // Leaves the nursery's own pages unprotected, as they are about to be written again. They must all be scanned in
    // the same pause then, so it is only for a nursery of the usual size.
    bool spares_nursery;
    size_t room_for_aged; // in the collection after this one

    bool completed, ended_step;
    bool outrun;           // most of its pages were ones that an earlier try had made clean
    size_t found;          // bytes that it reclaimed or put in limbo
    size_t for_probation;  // those of them that no later collection will reclaim
    uint64_t asking_time;  // spent asking the kernel for dirty pages, if it got them all
    uint64_t marking_time; // spent on the pages and objects, so the part that depends on the nursery's size
    uint64_t fixed_time;   // spent on the small roots and the objects that every collection scans
    uint64_t face_time;    // spent in the policy's after_mark, if that was asked about more than the nursery
};

// The marker's stack must be empty. It sends EVENT_MARK_END if it completes. Returns NULL, or the reason why it failed.
const char *minor_try(struct minor *minor);

#endif
