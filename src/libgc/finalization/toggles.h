// Toggle references: objects that the program holds strongly or weakly, as it says at each collection.
#ifndef GLEANER_LIBGC_FINALIZATION_TOGGLES_H
#define GLEANER_LIBGC_FINALIZATION_TOGGLES_H

#include "collector/mark/marker.h"

// In the order of a collection. The first runs before the world stops.
void toggles_ask(void);
void toggles_mark_strong(struct marker *marker);
void toggles_drop_dead(struct marker *marker);

#endif
