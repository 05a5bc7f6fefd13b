// mremap for memory that dirty tracking has kept in several mappings. The kernel joins neighbouring anonymous mappings
// only if both are tracked or neither is, never joins them once both have been written, and refuses to resize a range
// that spans two.
#ifndef GLEANER_PLATFORM_REMAP_H
#define GLEANER_PLATFORM_REMAP_H

#include <stddef.h>
#include <stdint.h>

// For an mremap that has failed with EFAULT, with its arguments: does it one mapping at a time, if all of the range is
// private anonymous memory with one protection. Returns the new address, or a negated errno value, in which case
// nothing has moved. It reads the mappings, so one thread at a time.
long remap_in_pieces(uintptr_t from, size_t size, size_t new_size, int flags, uintptr_t to);

#endif
