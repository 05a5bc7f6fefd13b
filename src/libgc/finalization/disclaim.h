// Disclaim procedures, which hear of every dead object of their kind.
#ifndef GLEANER_LIBGC_FINALIZATION_DISCLAIM_H
#define GLEANER_LIBGC_FINALIZATION_DISCLAIM_H

#include "collector/mark/marker.h"

// In the order of a collection. The last runs once the world has started.
void disclaim_mark_children(struct marker *marker);
void disclaim_gather(struct marker *marker);
void disclaim_gathered(void);

#endif
