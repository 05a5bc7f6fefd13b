// How far memory can be read without a fault. The list of mappings does not always say: guard regions
// (MADV_GUARD_INSTALL), which glibc 2.42 puts between stacks, do not show in it. These cost a system call a page.
#ifndef GLEANER_PLATFORM_READABLE_H
#define GLEANER_PLATFORM_READABLE_H

#include "base/bits.h"
#include "platform/cpu.h"
#include "platform/sys.h"

// The highest end, up to `high`, for which [low, end) is readable.
static inline uintptr_t readable_end(uintptr_t low, uintptr_t high) {
    uintptr_t page = round_down(low, PAGE_BYTES);
    while (page < high && sys_can_read(page))
        page += PAGE_BYTES;
    return max_size(min_size(page, high), low);
}

// The lowest start, down to `low`, for which [start, high) is readable.
static inline uintptr_t readable_start(uintptr_t low, uintptr_t high) {
    uintptr_t page = round_up(high, PAGE_BYTES);
    while (page > low && sys_can_read(page - PAGE_BYTES))
        page -= PAGE_BYTES;
    return min_size(max_size(page, low), high);
}

#endif
