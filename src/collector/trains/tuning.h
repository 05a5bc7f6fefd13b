// The settings of incremental mode that trade pause, time and space against each other. They are no options:
// benchmarks/tuning sweeps them, the defaults in schedule/slices.c come from its charts, and tests scale them down.
// Change them only before the mode is turned on, or under the collector's lock.
#ifndef GLEANER_COLLECTOR_TRAINS_TUNING_H
#define GLEANER_COLLECTOR_TRAINS_TUNING_H

#include "platform/arch/cpu.h"

#include <stdbool.h>
#include <stddef.h>

enum { ADAPTIVE = -1 };

struct tuning {
    ptrdiff_t nursery; // bytes of growth between minor collections, or ADAPTIVE
    int tenuring;      // minor collections that an object survives before it boards a train, or ADAPTIVE
    // A train is full at this share of the heap, or at `least_train` bytes if that is more. Each step scans every page
    // that points into its trains, so a few big trains cost less than many small ones.
    unsigned trains_per_lap;
    size_t least_train;
    // Bytes that steps must move for each byte promoted. A lap then ends before the old objects have grown by the
    // inverse of this, which bounds the garbage that waits.
    unsigned lap_rate;
    size_t least_for_tracer; // a step that condemns fewer bytes is not worth a thread
    bool back_stop;          // without it each step condemns one train, which shows that trains alone reclaim all
};

extern HIDDEN struct tuning tuning;

#endif
