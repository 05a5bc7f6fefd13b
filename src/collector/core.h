// What the collector's files share. All of it is under the collector's lock.
#ifndef GLEANER_COLLECTOR_CORE_H
#define GLEANER_COLLECTOR_CORE_H

#include "collector/collector.h"
#include "collector/marker_internal.h"
#include "heap/reclaim.h"

struct core {
    struct lock lock;
    struct policy *policy;
    const struct options *options;
    struct marker *marker;    // null until the first collection
    label_set trains;         // every train label that an object may have
    label_set unfreed_trains; // those that an object without LABEL_QUARANTINED may have
    bool hides_pointers;      // set at any time: nothing unfreed may be reclaimed
    bool memory_is_short;
    bool incremental;
    void (*before_full)(void); // if set, called in a full collection's pause, before `trains` or the marker is used
    uintptr_t stack_top;
    uint64_t signal_mask; // to put back after a pause
};

extern HIDDEN struct core core;

// Outside incremental mode: all that a full collection condemns.
static inline label_set core_labels_in_use(void) {
    return YOUNG_LABELS | LABEL_SET(LABEL_LOST) | core.trains;
}

// The policy's, unless the program was caught hiding pointers.
enum reclaimable core_reclaimable(void);
// How the policy has objects with these labels reclaimed.
struct reclaim core_reclaim(label_set condemned);
// With no lock held: collects if the heap's growth or the clock says so, counting a request that is about to be met.
void core_poll(size_t request);
// With no lock held: heap_allocate, with collections as the last resort.
void *core_allocate_or_collect(size_t size, size_t alignment, unsigned kind, bool clear);
void core_send(enum event event);
void core_skip(const char *reason);
// Aborts if the options ask for the verifier and it finds a fault.
void core_verify(void);

// What a collection that stops the world for all of its marking found.
struct outcome {
    size_t scanned, reclaimed, unconfirmed, in_use; // bytes, as the pause ended
};
bool full_collect(int (*give_up)(void), struct outcome *outcome);

#endif
