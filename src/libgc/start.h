// Start-up. Loading the library does nothing, since programs change settings first.
#ifndef GLEANER_LIBGC_START_H
#define GLEANER_LIBGC_START_H

#include "collector/collector.h"
#include "libgc/lock.h"

extern HIDDEN struct policy libgc_policy;
extern HIDDEN bool libgc_started;

void libgc_start(void);

// Call it with no lock held.
static inline void libgc_ensure_started(void) {
    if (UNLIKELY(!__atomic_load_n(&libgc_started, __ATOMIC_ACQUIRE)))
        libgc_start();
}

// Starts the collector if need be, and takes its lock.
static inline void libgc_lock(void) {
    libgc_ensure_started();
    gc_lock();
}

#endif
