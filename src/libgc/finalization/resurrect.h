// Unreachable objects that a collection keeps for the moment, because the program must hear of them, and its code
// cannot run while other threads are stopped with their locks.
#ifndef GLEANER_LIBGC_FINALIZATION_RESURRECT_H
#define GLEANER_LIBGC_FINALIZATION_RESURRECT_H

#include "collector/mark/marker.h"
#include "libgc/list.h"

// At the end of marking: visits the condemned objects of a set of kinds.
void resurrect_each_condemned(struct marker *marker, uint64_t kinds,
                              void (*visit)(struct marker *marker, const struct object *object));
// Lists them, and marks them and all that they reach.
void resurrect_condemned(struct marker *marker, uint64_t kinds, struct list *objects);
// Once the world has started: frees each one, unless `keeps` says otherwise, and empties the list.
void resurrect_end(struct list *objects, bool (*keeps)(const struct object *object));

#endif
