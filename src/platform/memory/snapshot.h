// What marking in a forked copy needs to know of the kernel.
#ifndef GLEANER_PLATFORM_SNAPSHOT_H
#define GLEANER_PLATFORM_SNAPSHOT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// In the copy: visits its mappings in address order, but for those that the fork wiped. Returns whether it saw all.
bool snapshot_each_intact_mapping(void (*visit)(uintptr_t begin, uintptr_t end, void *context), void *context);

// The memory that a copy would take if the program wrote to every page; 0 if no copy could read its own mappings.
size_t snapshot_greatest_cost(void);
// The same without the pages that are shared already, as with a master: a write to one costs as much with no copy. It
// takes a walk of the page tables, and is huge if they cannot be read.
size_t snapshot_unshared_cost(void);
// Whether the kernel or a device holds on to some of the process's pages.
bool snapshot_has_pinned_pages(void);
// Whether it has pages from hugetlbfs, whose pool is fixed and is no part of any limit on memory.
bool snapshot_has_reserved_huge_pages(void);
// In the copy: makes it the OOM killer's first choice. The kernel refuses if the process is not dumpable.
void snapshot_volunteer_for_oom(void);
// The faults that this process has taken without waiting for a disk; 0 if that cannot be asked.
uint64_t snapshot_page_faults(void);

#endif
