// Finalisers: registered, then queued by a collection, then run by the program's threads.
#ifndef GLEANER_LIBGC_FINALIZATION_FINALIZERS_H
#define GLEANER_LIBGC_FINALIZATION_FINALIZERS_H

#include "base/print.h"
#include "collector/mark/marker.h"

// In the order of a collection. The last runs once the world has started.
void finalizers_mark_roots(struct marker *marker);
void finalizers_queue_condemned(struct marker *marker);
void finalizers_announce(void);

// Runs those that are queued, or notifies the program of them. Under the lock, it does nothing.
void finalizers_dispatch(void);
bool finalizers_are_ready(void);

// With the lock held.
size_t finalizers_count(void);
void finalizers_print(struct printer *out);

#endif
