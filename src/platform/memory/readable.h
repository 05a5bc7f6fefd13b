// How far memory can be read without a fault. The list of mappings does not always say: guard regions
// (MADV_GUARD_INSTALL), which glibc 2.42 puts between stacks, do not show in it. These cost a system call a page.
#ifndef GLEANER_PLATFORM_READABLE_H
#define GLEANER_PLATFORM_READABLE_H

#include "platform/arch/cpu.h"
#include "platform/sys.h"

// The highest end, up to `high`, for which [low, end) is readable.
static inline uintptr_t readable_end(uintptr_t low, uintptr_t high) {
    uintptr_t end = low;
    while (end < high && sys_can_read(end - end % PAGE_BYTES))
        end += PAGE_BYTES - end % PAGE_BYTES;
    return end < high ? end : high;
}

// The lowest start, down to `low`, for which [start, high) is readable.
static inline uintptr_t readable_start(uintptr_t low, uintptr_t high) {
    uintptr_t start = high;
    while (start > low && sys_can_read((start - 1) / PAGE_BYTES * PAGE_BYTES))
        start = (start - 1) / PAGE_BYTES * PAGE_BYTES;
    return start > low ? start : low;
}

#endif
