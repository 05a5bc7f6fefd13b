// Debug objects: guarded at both ends, and recorded with the place that allocated them.
#ifndef GLEANER_LIBGC_OBJECTS_DEBUG_H
#define GLEANER_LIBGC_OBJECTS_DEBUG_H

#include "base/print.h"
#include "collector/mark/marker.h"

void *debug_allocate(size_t bytes, unsigned kind, const char *file, int line);

// The rest need the lock. At the end of marking:
void debug_drop_dead(struct marker *marker);
// Reports each damaged guard on standard error, once.
void debug_check_guards(void);
bool debug_has_seen_damage(void);

// For any object, debug or not: prints one line about it; drops its record.
void debug_describe(struct printer *out, const struct object *object);
void debug_forget(const struct object *object);

#endif
