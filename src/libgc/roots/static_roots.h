// Static data and the ranges that the program has added, less those that it has excluded.
#ifndef GLEANER_LIBGC_ROOTS_STATIC_ROOTS_H
#define GLEANER_LIBGC_ROOTS_STATIC_ROOTS_H

#include "base/print.h"
#include "collector/mark/marker.h"

// All with the lock held.
void static_roots_mark(struct marker *marker);
// The size of the roots at the last static_roots_mark.
size_t static_roots_bytes(void);
void static_roots_print(struct printer *out);

#endif
