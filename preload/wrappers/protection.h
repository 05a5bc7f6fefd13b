// Calls that change what a mapping carries. The heap is told of those that touch its pages: see heap/block.h.
#ifndef GLEANER_PRELOAD_WRAPPERS_PROTECTION_H
#define GLEANER_PRELOAD_WRAPPERS_PROTECTION_H

#include <stdbool.h>
#include <stddef.h>

// Stands in for syscall(2) with mmap, munmap, mremap, mprotect, pkey_mprotect, madvise, process_madvise, mlock, mlock2,
// munlock, mbind, set_mempolicy_home_node or shmat.
long mapping_system_call(long number, const long arguments[6]);

// Both take the arguments of madvise. The second stands in for it when the first is true.
bool is_guard_in_heap(const void *address, size_t size, int advice);
int guard_by_protection(void *address, size_t size, int advice);

#endif
