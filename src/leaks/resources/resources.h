// Memory that the program takes without malloc: its own mappings, and the stacks of its threads. Each is recorded with
// the stack that made it. What libc and the loader map for themselves never passes the wrappers, and is not recorded.
//
// Runtimes map memory in signal handlers, and while they keep their other threads suspended. So nothing here waits
// long for a lock or changes errno, and a record that cannot be made is left out.
#ifndef GLEANER_LEAKS_RESOURCES_H
#define GLEANER_LEAKS_RESOURCES_H

#include "platform/arch/cpu.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Each includes those before it.
enum tracking {
    TRACK_NOTHING,
    TRACK_SAMPLE, // every thread, and as many anonymous mappings as cost little time
    TRACK_ALL,    // every mapping, of files too
};
extern HIDDEN enum tracking resources_tracking;

// It only stores a word.
void resources_track(enum tracking tracking);
// A child of fork answers only for what it makes itself.
void resources_after_fork(void);

// For the wrappers, whose frame is to be on the stack. `result` is that of the call.
static inline bool resources_are_tracked(void) {
    return UNLIKELY(RELAXED_LOAD(resources_tracking) != TRACK_NOTHING);
}
void resources_mapped(const void *result, size_t size, int flags);
void resources_thread_created(uintptr_t thread);
// After a munmap that succeeded. The addresses may be another thread's by then, so only those records go that are no
// later than what resources_latest said before the call.
uint64_t resources_latest(void);
void resources_unmapped(const void *address, size_t size, uint64_t latest);
// After mremap. A mapping that grows is charged to the stack that made it grow.
void resources_remapped(const void *result, const void *from, size_t size, size_t new_size, int flags);

// The program has asked that forks leave out or wipe this much. It is counted even while nothing is tracked.
void resources_kept_from_forks(size_t size);
// Whether that has been enough to show as growth, which a copy of the process could then not measure.
bool resources_elude_copies(void);

enum resource_kind {
    RESOURCE_MAPPING,  // anonymous
    RESOURCE_FILE,     // a mapping of one
    RESOURCE_RUNNING,  // a thread
    RESOURCE_UNJOINED, // a thread that has ended, and was neither joined nor detached
};

struct resource {
    enum resource_kind kind;
    uint32_t site;        // 0 for a thread without a record
    double weight;        // how many like it this one stands for
    uintptr_t begin, end; // of what is still mapped, or of the thread's stack
    bool first_part;      // the kernel may list one mapping in several parts
    uintptr_t thread;     // its pthread_t
};

// Within leak_roots_enter, or a copy forked there. Returns false if records are missing.
bool resources_each(void (*visit)(const struct resource *resource, void *context), void *context);

#endif
