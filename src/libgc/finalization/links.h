// Disappearing links. Both steps belong to the end of marking.
#ifndef GLEANER_LIBGC_FINALIZATION_LINKS_H
#define GLEANER_LIBGC_FINALIZATION_LINKS_H

#include "collector/mark/marker.h"

// Before finalisers revive anything.
void links_clear_short(struct marker *marker);
// After that. Also forgets every link that lies in a dead object.
void links_clear_long(struct marker *marker);

size_t links_count(void);

#endif
