// The scheduler decides what the collector does next, and for how long. No thread of ours keeps time, so it acts only
// when the program calls. Its parts each answer one question:
//   growth.h    how much has the heap grown, and is that enough for a collection?
//   room.h      how much more will the limits allow?
//   pace.h      how much growth should come between full collections?
//   slices.h    the same for incremental mode, and what should its next pause do?
//   throttle.h  is the collector so far behind that the program must wait?
#ifndef GLEANER_COLLECTOR_SCHEDULE_SCHEDULE_H
#define GLEANER_COLLECTOR_SCHEDULE_SCHEDULE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// What came of one step of a long job: it did some work, it is waiting for a helper, or it has nothing to do.
enum progress { PROGRESS_MADE, PROGRESS_AWAITED, PROGRESS_NONE };

// With no lock held, before the heap meets a request of this size: does whatever is due.
void schedule_poll(size_t request);
// The same as far as a caller of free can bear it: that may hold a face's lock, or expect no callback. So no collection
// begins, and nobody waits.
void schedule_tick(void);
// In the child of a fork, with the collector's lock.
void schedule_after_fork(void);

// With the collector's lock: the collector itself has changed heap.in_use, which is no growth of the program's.
void schedule_discount(size_t before, size_t after);

// These two read no file and take no lock, so they may be asked during a pause.
// How much may be left waiting in memory: `wanted` bytes, or fewer near a limit. It is 0 only if `wanted` is.
size_t schedule_room(size_t wanted);
// Whether lost objects that cannot leave memory are about to take the cgroup over its limit. No allocation would fail
// first: the kernel would kill a process.
bool schedule_is_short_of_memory(void);

#endif
