// The PAGEMAP_SCAN request of Linux 6.7, which older headers lack.
#ifndef GLEANER_PLATFORM_PAGEMAP_SCAN_H
#define GLEANER_PLATFORM_PAGEMAP_SCAN_H

#include <stdint.h>
#include <sys/ioctl.h>

#define PAGEMAP_PATH "/proc/thread-self/pagemap"

enum {
    SCAN_IS_TRACKED = 1 << 0,
    SCAN_IS_WRITTEN = 1 << 1,
    SCAN_IS_FILE = 1 << 2,
    SCAN_IS_PRESENT = 1 << 3,
    SCAN_IS_SWAPPED = 1 << 4,
    SCAN_IS_ZERO = 1 << 5,
};

// A flag: fail if some of the range is not registered for asynchronous write protection.
enum { SCAN_CHECK_TRACKED = 1 << 1 };

struct scan_region {
    uint64_t start, end, categories;
};

// A page matches if, after flipping the `inverted` categories, it has all of `required` and one of `any_of`.
struct scan_request {
    uint64_t size, flags, start, end, walk_end, regions, region_count, max_pages, inverted, required, any_of, returned;
};

#define PAGEMAP_SCAN_REQUEST _IOWR('f', 16, struct scan_request)

#endif
