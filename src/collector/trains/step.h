// A train step: the collection of the oldest trains, which is spread over many pauses and the time between them.
// All of this belongs to the tracer while it runs (tracer.h), and otherwise to whoever has stopped the world.
#ifndef GLEANER_COLLECTOR_TRAINS_STEP_H
#define GLEANER_COLLECTOR_TRAINS_STEP_H

#include "collector/mark/marker_internal.h"
#include "heap/reclaim.h"

enum step_phase {
    STEP_NONE,
    STEP_ROOTS,   // what the big roots reach boards the newest train
    STEP_PAGES,   // what remembered pages reach boards the referrer's
    STEP_CLOSING, // the next minor collection that leaves nothing to scan ends the marking
    STEP_RECLAIM, // what was still condemned then is dead
};

//   - `condemned` is not empty exactly from STEP_ROOTS to STEP_CLOSING, and `ended` exactly in STEP_RECLAIM.
//   - The stacks are empty unless something is condemned.
struct step {
    _Alignas(CACHE_LINE) enum step_phase phase;
    uintptr_t cursor; // how far the phase has got: an address, a page or a unit
    size_t width;     // the step condemns this many of the oldest trains
    bool whole;       // those are several, and all that there were: it counts as a full collection
    label_set condemned;
    label_set ended;          // their labels, once marking has ended; not to be reused until the step is over
    struct mark_stack stack;  // survivors still to be scanned; those of the nursery go on the marker's own stack
    struct mark_stack traced; // those that the tracer has left for a pause, as only their face can scan them
    struct reclaim reclaim;

    size_t condemned_bytes;
    size_t next_bytes;  // in the oldest train that is not condemned, when the step began
    size_t limbo_bytes; // that steps have put in limbo since the last minor collection
};

extern HIDDEN struct step step;

// False if there is no memory.
bool step_make_stacks(size_t entries);
// Forgets the step under way, and leaves the labels as they are.
void step_abandon(void);

// No young object may be marked yet, since it would have been scanned before anything was condemned.
void step_begin(size_t width);
// Whether marked objects wait to be scanned.
bool step_has_work(void);

// Each of these works until the slice's deadline.
// STEP_ROOTS. It has the policy mark the roots, and returns NULL or the reason why that failed.
const char *step_through_roots(void);
// Any phase: all that can be done without the roots.
void step_advance(void);

// For the minor collection that has left nothing to scan: goes on to STEP_RECLAIM.
void step_end_marking(void);

// For the tracer: a few microseconds of STEP_PAGES or of scanning. Returns false if the rest needs a pause.
bool step_trace_beside(struct marker *marker);
bool step_can_trace_beside(void);

#endif
