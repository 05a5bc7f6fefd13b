// What references.c and queues.c share.
#ifndef GLEANER_LIBGC_FINALIZATION_REFERENCE_H
#define GLEANER_LIBGC_FINALIZATION_REFERENCE_H

#include "libgc/api.h"

#include <stdint.h>

// A collected object. Its mark procedure follows `queue`, `data` and `next`, and `object` only while that is softly
// held.
//   - `object` becomes null once, under the lock, and is read without it.
//   - `next` is under the lock, and is null unless the reference is in its queue.
struct gleaner_soft {
    void *object;
    gleaner_queue *queue;
    void *data;
    gleaner_ref *next;
    uint64_t used_at; // of a soft reference: larger for one that was made or read later. 0 for the others
    gleaner_strength strength;
};

// With the lock held: puts a cleared reference at the end of its queue, and wakes the threads that wait there.
void queue_append(gleaner_ref *reference);

#endif
