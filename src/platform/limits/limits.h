// What the service may still use. A limit belongs to a cgroup, a user or the machine, so each is judged by what all who
// share it use now. Every call reads the kernel's files again, which takes about a tenth of a millisecond, and a
// process that never asks pays nothing. None allocates, takes a lock or changes errno.
#ifndef GLEANER_PLATFORM_LIMITS_LIMITS_H
#define GLEANER_PLATFORM_LIMITS_LIMITS_H

#include <stdbool.h>
#include <stddef.h>

// In bytes; SIZE_MAX where there is no limit, or none can be seen.
struct memory_limits {
    size_t limit; // the lowest of the cgroup's, its ancestors' and the machine's
    // The least that any of those has left, with the cache that the kernel can drop counted as free. Under strict
    // overcommit it is also no more than can still be committed.
    size_t room;
    bool is_cgroups; // the room is what a cgroup has left, and not the machine
};
struct memory_limits limits_memory(void);

// How many more processes or threads can surely be started, given pids.max and RLIMIT_NPROC; SIZE_MAX for any number.
size_t limits_tasks(void);

// The processors that can be kept busy at once, given the affinity mask and cpu.max; at least 1.
unsigned limits_processors(void);

// Whether pages that are mapped but unused cost something, as under `ulimit -v` or `ulimit -d`. It opens no file.
bool limits_count_mappings(void);

// Before a chroot: opens the files that the calls above read, and keeps them. All are plain files, opened for reading,
// so they are no way out. Callers take turns.
void limits_keep_files(void);

#endif
