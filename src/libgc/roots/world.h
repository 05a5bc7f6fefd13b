// Stopping the registered threads, and marking from their stacks. All with the lock held.
#ifndef GLEANER_LIBGC_ROOTS_WORLD_H
#define GLEANER_LIBGC_ROOTS_WORLD_H

#include "collector/marker.h"

// The policy's hooks.
const char *world_stop(void);
void world_start(void);
bool world_is_stopped(void);

// Returns NULL, or why a stack could not be scanned.
const char *world_mark_stacks(struct marker *marker);

#endif
