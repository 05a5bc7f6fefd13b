// What marking in a forked copy needs to know of the kernel.
#ifndef GLEANER_PLATFORM_SNAPSHOT_H
#define GLEANER_PLATFORM_SNAPSHOT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// In the copy: visits its mappings in address order, but for those that the fork wiped. Returns whether it saw all.
bool snapshot_each_intact_mapping(void (*visit)(uintptr_t begin, uintptr_t end, void *context), void *context);

// What the machine could give without swapping; 0 if it does not say.
size_t snapshot_memory_available(void);
// The faults that this process has taken without waiting for a disk; 0 if that cannot be asked.
uint64_t snapshot_page_faults(void);

#endif
