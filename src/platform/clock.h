// The kernel's clocks. libc's clock_gettime will not do: a library such as libfaketime replaces it with one that
// allocates, takes locks, and may stand still.
#ifndef GLEANER_PLATFORM_CLOCK_H
#define GLEANER_PLATFORM_CLOCK_H

#include <stdint.h>
#include <time.h>

// In nanoseconds; 0 if there is no such clock.
int64_t clock_read(clockid_t clock);

// For a program that has turned off the processor's cycle counter, after which reading it is a fault, or has forbidden
// the system call that stands in for a counter that the kernel does not trust.
void clock_avoid_counter(void);

#endif
