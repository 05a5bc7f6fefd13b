// Stopping the registered threads, and marking from what they hold. All with the lock held.
#ifndef GLEANER_LIBGC_ROOTS_WORLD_H
#define GLEANER_LIBGC_ROOTS_WORLD_H

#include "collector/mark/marker.h"

// Returns NULL, or why the threads could not be stopped. Either way the caller owes a world_start.
const char *world_stop(void);
void world_start(void);

// Marks from stacks, registers and thread-local variables. Returns NULL, or why some could not be scanned.
const char *world_mark_threads(struct marker *marker);

#endif
