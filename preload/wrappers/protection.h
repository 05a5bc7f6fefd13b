// A guard made with madvise does not show among the mappings, so marking would fault on it. In the heap it is made
// with mprotect instead.
#ifndef GLEANER_PRELOAD_WRAPPERS_PROTECTION_H
#define GLEANER_PRELOAD_WRAPPERS_PROTECTION_H

#include <stdbool.h>
#include <stddef.h>

// Both take the arguments of madvise. The second stands in for it when the first is true.
bool is_guard_in_heap(const void *address, size_t size, int advice);
int guard_by_protection(void *address, size_t size, int advice);

#endif
