// The one throttle. A program that outruns the copy's mark, or loses memory faster than probation gives it back, waits
// in proportion to its growth. Nothing here needs a lock.
#ifndef GLEANER_COLLECTOR_SCHEDULE_THROTTLE_H
#define GLEANER_COLLECTOR_SCHEDULE_THROTTLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// While there is work under way: the time until which this thread is to wait before its request is met, or 0.
uint64_t throttle_hold(size_t request, uint64_t now);
// Whether there is still reason to.
bool throttle_is_needed(size_t request);

#endif
