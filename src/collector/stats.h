// What the collector has done, and how that is written out.
#ifndef GLEANER_COLLECTOR_STATS_H
#define GLEANER_COLLECTOR_STATS_H

#include "base/print.h"
#include "options/options.h"
#include "platform/arch/cpu.h"

#include <stdint.h>

enum collection { COLLECTION_FULL, COLLECTION_MINOR, COLLECTION_TRAIN, COLLECTION_TYPES };

// Bucket i counts pauses of at most 125 µs << i; the last takes all the rest.
enum { PAUSE_BUCKETS = 16, FIRST_BUCKET_NS = 125000 };

// How much had been found lost at some moment.
struct lost_checkpoint {
    uint64_t at, total;
};

// Written under the collector's lock, except the counts of misuse, which are atomic. `gleaner status` reads it
// from outside at any moment, so every string must last as long as the process, and have an entry in
// status/facts.c. A change of layout needs a new BEACON_VERSION.
struct stats {
    uint64_t collections[COLLECTION_TYPES];
    uint64_t reclaimed[COLLECTION_TYPES];    // bytes
    uint64_t concurrent_collections;         // the full collections that marked while the program ran
    uint64_t set_aside_bytes;                // the part of `reclaimed` that can still be restored
    uint64_t lost_total;                     // bytes ever found lost, each counted once
    uint64_t lost_resident;                  // bytes found lost that are still in memory
    uint64_t probation_margin;               // how much more must be lost before what is set aside now is reused
    const char *probation;                   // "off", "disk" or "memory"
    const char *probation_directory;         // or NULL; a user's text
    const char *probation_in_memory_because; // or NULL
    const char *hides_pointers;              // what showed that the program does, or NULL
    uint64_t skipped;
    const char *last_skip;       // why, or NULL
    const char *stopped_because; // why lost objects are no longer reclaimed, or NULL
    const char *dirty_tracking;  // "off", "userfaultfd", "mprotect" or "unavailable"
    uint64_t mark_stack_overflows;
    uint64_t pause_total, pause_max; // nanoseconds
    uint64_t pauses[PAUSE_BUCKETS];
    uint64_t double_frees, invalid_frees;

    // For `gleaner status` alone. Times are os_now()'s.
    uint64_t started_at, paused_at;      // paused_at is 0 until the first pause
    uint64_t marked_at;                  // when the last collection ended; 0 until the first
    uint64_t collections_at_last_skip;   // if no more have been made since, collection is failing
    struct lost_checkpoint older, newer; // the leak rate is measured from the older
};

extern HIDDEN struct stats stats;

static inline uint64_t stats_reclaimed_in(const struct stats *of) {
    return of->reclaimed[COLLECTION_FULL] + of->reclaimed[COLLECTION_MINOR] + of->reclaimed[COLLECTION_TRAIN];
}

static inline uint64_t stats_reclaimed(void) {
    return stats_reclaimed_in(&stats);
}

// The longest pause that a bucket counts, in nanoseconds.
static inline uint64_t stats_bucket_bound(const struct stats *of, size_t bucket) {
    return bucket == PAUSE_BUCKETS - 1 ? of->pause_max : (uint64_t)FIRST_BUCKET_NS << bucket;
}

static inline uint64_t stats_collections(const struct stats *of) {
    return of->collections[COLLECTION_FULL] + of->collections[COLLECTION_MINOR] + of->collections[COLLECTION_TRAIN];
}

void stats_start(const struct options *options);
// In the child, which counts only its own work.
void stats_after_fork(void);
void stats_count_pause(uint64_t nanoseconds);
void stats_count_skip(const char *reason);
// After each collection: the bytes that it found lost and no earlier one had, which may be none.
void stats_count_lost(uint64_t bytes);
// Writes the JSON file and the summary, if the options ask for them.
void stats_report(const struct options *options);

#endif
