// How near the process is to its limit on descriptors.
#ifndef GLEANER_PLATFORM_DESCRIPTOR_USE_H
#define GLEANER_PLATFORM_DESCRIPTOR_USE_H

#include <stddef.h>

struct descriptor_use {
    size_t limit;
    unsigned halvings; // 1 once half of them are in use, 2 at three quarters, and so on
};

// An estimate from a few system calls, none of which opens anything.
struct descriptor_use descriptor_use_now(void);

#endif
