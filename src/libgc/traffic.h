// Counts of what the program allocates and frees. Each thread counts in private, and adds to the totals now and then.
#ifndef GLEANER_LIBGC_TRAFFIC_H
#define GLEANER_LIBGC_TRAFFIC_H

#include "platform/arch/cpu.h"

#include <stddef.h>

// What a thread has not yet added to the totals, in bytes. Only that thread touches it.
//   - It has allocated `granted - allowance`.
//   - An allocation takes the fast path only while the allowance is positive. A new thread has none.
struct traffic {
    ptrdiff_t allowance, granted;
    size_t freed[2];  // of collectable objects, and of uncollectable ones
    size_t permanent; // the part of what it has allocated that is uncollectable
};
extern HIDDEN THREAD_LOCAL struct traffic traffic;

// Both add this thread's counts to the totals. After the first, its next allocation takes the slow path; the second
// gives it a new allowance.
void traffic_flush(void);
void traffic_renew(void);

// Totals since start-up: exact for the calling thread, and short by at most an allowance for each other running one.
size_t traffic_allocated(void);
size_t traffic_freed(void);

#endif
