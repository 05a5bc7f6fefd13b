// Tracking a big root keeps the kernel from joining it to a mapping that the program makes beside it, and an mremap
// of both then fails where it would have worked.
#ifndef GLEANER_COLLECTOR_TRAINS_REMAP_H
#define GLEANER_COLLECTOR_TRAINS_REMAP_H

#include <stddef.h>

// Takes the result and arguments of the program's mremap, with errno as that left it, and returns the result to pass
// on. No lock may be held.
void *incremental_retry_remap(void *result, void *from, size_t size, size_t new_size, int flags, void *to);

#endif
