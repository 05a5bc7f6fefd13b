// Calls that change what a mapping carries. The heap is told of those that touch its pages: see heap/block.h.
#ifndef GLEANER_PRELOAD_WRAPPERS_PROTECTION_H
#define GLEANER_PRELOAD_WRAPPERS_PROTECTION_H

// Stands in for syscall(2) with mmap, munmap, mremap, mprotect, pkey_mprotect, madvise, process_madvise, mlock, mlock2,
// munlock, mbind, set_mempolicy_home_node or shmat.
long mapping_system_call(long number, const long arguments[6]);

#endif
