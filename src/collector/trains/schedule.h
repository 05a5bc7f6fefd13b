// When an incremental pause is due, and what it should do. Growth sets the pace: a full nursery calls for a minor
// collection, and each byte that outlives it puts the train steps in debt. A program that frees what it allocates does
// not grow, and so sees no pause. All but the first two calls need the collector's lock and the tracer stopped.
#ifndef GLEANER_COLLECTOR_MATURE_SCHEDULE_H
#define GLEANER_COLLECTOR_MATURE_SCHEDULE_H

#include "collector/trains/minor.h"

// From any thread: the program is about to draw on this many bytes of blocks.
void schedule_count_allocation(size_t bytes);
// From any thread: whether a pause is due, counting a request that is about to be met.
bool schedule_is_due(size_t request);

// A program that frees begins with the usual nursery, as a look at the limits on memory would slow its start. When that
// first fills, this grants it the bigger one that the limits allow, and returns true.
bool schedule_grant_quiet_nursery(void);

// The mode begins, or a full collection has left no young object and no step. The world is running.
void schedule_start(void);
// In nanoseconds. The tracer may be running.
void schedule_set_budget(uint64_t budget);

// In a pause of probation's, which has taken this much out of heap.in_use.
void schedule_discount(size_t bytes);

// How many more pauses would have come by now, had the program allocated a little at a time.
size_t schedule_pauses_missed(void);

// Lets the program go on a little, because the tracer has not stopped. False if the pause cannot wait any longer.
bool schedule_put_off(void);

enum task {
    TASK_MINOR,
    TASK_ROOTS,   // the step's STEP_ROOTS
    TASK_ADVANCE, // whatever needs no roots
};
// With `eager`, work is done that is not due yet.
enum task schedule_choose(bool eager);
// How long the task may take.
uint64_t schedule_budget(enum task task);
// Whether a minor collection or a step is under way.
bool schedule_is_busy(void);

// In the pause, around a try at a minor collection.
struct minor schedule_minor(void);
void schedule_after_minor(const struct minor *minor, bool eager);
// In the pause, after a step has reclaimed this many bytes, and perhaps come to its end.
void schedule_after_reclaim(size_t bytes);

// At the end of each pause: settles the debt with what has been moved, and returns whether the next pause should come
// soon, without the tracer's help and with it.
struct urgency {
    bool alone, helped;
};
struct urgency schedule_settle(void);
// After the pause, which took `length`: sets the time of the next. The tracer may be running.
void schedule_next(bool soon, uint64_t length);
// The same after a pause that failed.
void schedule_back_off(void);

#endif
