// What the collector's files share. All of it is under the collector's lock.
#ifndef GLEANER_COLLECTOR_CORE_H
#define GLEANER_COLLECTOR_CORE_H

#include "collector/collector.h"
#include "collector/mark/marker_internal.h"
#include "heap/reclaim.h"

struct core {
    struct lock lock;
    struct policy *policy;
    const struct options *options;
    struct marker *marker;    // null until the first collection
    label_set trains;         // every train label that an object may have
    label_set unfreed_trains; // those that an object without LABEL_QUARANTINED may have
    bool keeps_unfreed;       // set at any time: nothing unfreed may be reclaimed
    bool memory_is_short;
    bool waives_probation; // as the last resort, what is lost and still in memory is reclaimed
    bool incremental;
    bool had_threads;          // others than the one that made the last pause
    void (*before_full)(void); // if set, called in a full collection's pause, before `trains` or the marker is used
    uintptr_t stack_top;
    uint64_t mask_before_lock; // of signals, to put back with the lock
    bool forked_inside_heap;   // by a signal handler that had interrupted it
    uint64_t signal_mask;      // to put back after a pause
};

extern HIDDEN struct core core;

// Outside incremental mode: all that a full collection condemns.
static inline label_set core_labels_in_use(void) {
    return YOUNG_LABELS | LABEL_SET(LABEL_LOST) | core.trains;
}

// The policy's, unless collector_stop_reclaiming has been called.
enum reclaimable core_reclaimable(void);
// How the policy has objects with these labels reclaimed.
struct reclaim core_reclaim(label_set condemned);
// Whether the policy and the face allow a collection that the program has not asked for.
bool core_may_collect(void);
// Whether a helper may outlast the call that starts it. A small program with one thread is left alone with its
// children, as a sandbox that audits them needs to be.
bool core_helpers_may_linger(void);
// Whether the face and the options allow any.
bool core_may_use_helpers(void);
// The options' pause budget, in nanoseconds.
uint64_t core_pause_budget(void);
// When a slice of work should end. What it cost to get going since `began`, as by stopping the world, it may spend
// again.
uint64_t core_deadline(uint64_t began);
// In a collection's pause, before anything is marked.
void core_before_marking(void);
void core_send(enum event event);
void core_skip(const char *reason);
// Aborts if the options ask for the verifier and it finds a fault.
void core_verify(void);

// What a full collection found.
struct outcome {
    size_t scanned, reclaimed, unconfirmed; // bytes
    size_t in_use;                          // as the pause ended, unless it was concurrent
    uint64_t marking_time;                  // nanoseconds
    bool concurrent;
    uint64_t cost; // if it was: the nanoseconds that it took from the program
    bool crowded;  // and whether the program's threads kept the copy waiting for a processor
};
// Stops the world for all of its marking.
bool full_collect(int (*give_up)(void), struct outcome *outcome);
// The same, but with more than `most` bytes to scan it stops there, sets *too_big, and counts as no collection.
bool full_collect_if_small(size_t most, bool *too_big, struct outcome *outcome);
// Its first two parts. Every label in use is condemned, and survivors will get the one that is returned.
uint8_t full_condemn_all(struct marker *marker, enum reclaimable reclaimable);
const char *full_mark_roots(struct marker *marker, enum reclaimable reclaimable);

#endif
