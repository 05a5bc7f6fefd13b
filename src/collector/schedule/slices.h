// When an incremental pause is due, and what it should do. Growth sets the pace: a full nursery calls for a minor
// collection, and each byte that outlives it puts the train steps in debt. A program that frees what it allocates does
// not grow, and so sees no pause. Every call needs the collector's lock and the tracer stopped.
#ifndef GLEANER_COLLECTOR_SCHEDULE_SLICES_H
#define GLEANER_COLLECTOR_SCHEDULE_SLICES_H

#include "collector/trains/minor.h"

// The mode begins, or a full collection has left no young object and no step. The world is running.
void slices_start(void);
// In nanoseconds. The tracer may be running.
void slices_set_budget(uint64_t budget);

// How many more pauses would have come by now, had the program allocated a little at a time.
size_t slices_pauses_missed(void);

// Lets the program go on a little, because the tracer has not stopped. False if the pause cannot wait any longer.
bool slices_put_off(void);

enum task {
    TASK_MINOR,
    TASK_ROOTS,   // the step's STEP_ROOTS
    TASK_ADVANCE, // whatever needs no roots
};
// With `eager`, work is done that is not due yet.
enum task slices_choose(bool eager);
// How long the task may take.
uint64_t slices_budget(enum task task);
// Whether a minor collection or a step is under way.
bool slices_are_under_way(void);

// In the pause, around a try at a minor collection.
struct minor slices_minor(void);
void slices_after_minor(const struct minor *minor, bool eager);
// In the pause, after a step has reclaimed this many bytes, and perhaps come to its end.
void slices_after_reclaim(size_t bytes);

// At the end of each pause: settles the debt with what has been moved, and returns whether the next pause should come
// soon, without the tracer's help and with it.
struct urgency {
    bool alone, helped;
};
struct urgency slices_settle(void);
// After the pause, which took `length`: sets the time of the next. The tracer may be running.
void slices_next(bool soon, uint64_t length);
// The same after a pause that failed.
void slices_back_off(void);

#endif
