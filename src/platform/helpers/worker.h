// Short-lived processes that do the collector's long jobs while the program runs. A worker is not a thread, so the
// program still counts as single-threaded. It holds none of the program's descriptors, takes no signal, sends none when
// it ends, and is hidden from wait and from debuggers. It takes no lock that the program needs, so it may be killed at
// any moment. Callers have their signals blocked, and take turns.
#ifndef GLEANER_PLATFORM_WORKER_H
#define GLEANER_PLATFORM_WORKER_H

#include <stdbool.h>
#include <stddef.h>

// Zero is no worker.
struct worker {
    int process, parent;
    bool shares_descriptors; // for a moment, until it has let go of them
    bool detached;           // it has
    bool dismissed;          // the program is waiting for it to end
    void (*body)(struct worker *self);
};

// Whether one can be started and ended without harm to the program. The answer may change.
bool worker_is_possible(void);
// While the changes add up to more than 0, none can be. Takes no lock.
void worker_forbid(int change);
bool worker_was_ever_started(void);
void worker_after_fork(void);

// Runs `body` in this process's own memory, on a stack of at least 32 KB. It has no thread-local storage.
bool worker_start(struct worker *worker, void (*body)(struct worker *self), char *stack, size_t size);
// Runs `body` in a copy of the memory as it is now, below the caller's frame. `worker` must be in shared memory.
bool worker_start_copy(struct worker *worker, void (*body)(struct worker *self));

// For the body, which is to ask often and return if so: the program has gone, or has failed to kill it.
bool worker_is_unwanted(const struct worker *worker);

// True once there is no such process any more.
bool worker_has_ended(struct worker *worker);
// Makes it unwanted, and does not wait.
void worker_dismiss(struct worker *worker);
// Kills it if need be, and waits until it has gone.
void worker_end(struct worker *worker);

// Zeroes that copies share, taking memory only where they are written. NULL on failure.
void *worker_shared_memory(size_t size);

#endif
