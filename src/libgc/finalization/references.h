// The soft, weak and phantom references of gleaner.h, and their queues.
#ifndef GLEANER_LIBGC_FINALIZATION_REFERENCES_H
#define GLEANER_LIBGC_FINALIZATION_REFERENCES_H

#include "collector/mark/marker.h"

// In the order of a collection. The first runs before the world stops, and the last once it has started.
void references_choose_soft(void);
void references_mark_roots(struct marker *marker);
// Soft and weak ones go before finalisers revive anything, and phantom ones after.
void references_clear(struct marker *marker, bool phantoms);
void references_deliver(bool after_minor);

// With the lock held: how many are still to be delivered.
size_t references_with_queues(void);

// Soft references give way a number of quarters at a time, least recently used first.
enum { ALL_QUARTERS = 4 };
// How many quarters the next collections of this thread let go, if that is more than memory calls for.
extern HIDDEN THREAD_LOCAL unsigned soft_quarters_wanted;
bool references_any_soft(void);

#endif
