// Finding the part of a thread's stacks that is in use, whichever stack it is running on.
#ifndef GLEANER_LIBGC_ROOTS_FRAMES_H
#define GLEANER_LIBGC_ROOTS_FRAMES_H

#include "collector/mark/marker.h"
#include "libgc/roots/threads.h"

// Marks from the frames of a stopped thread. Returns NULL, or why they could not be found.
const char *frames_mark(struct marker *marker, struct thread *thread, uintptr_t sp);
// Marks from the whole words in a range, by the rule for stacks.
void frames_mark_range(struct marker *marker, uintptr_t low, uintptr_t high);

#endif
