#include "libgc/finalization/reference.h"

#include "base/assert.h"
#include "libgc/lock.h"
#include "libgc/objects/allocate.h"
#include "libgc/roots/threads.h"
#include "platform/os.h"

// An ordinary collected object, under the lock. `first` and `last` are null together.
struct gleaner_queue {
    gleaner_ref *first, *last;
    uint32_t arrivals; // a futex word, which changes whenever the queue stops being empty
};

gleaner_queue *gleaner_queue_new(void) {
    return allocate_or_null(sizeof(gleaner_queue), GRANULE, KIND_NORMAL);
}

void queue_append(gleaner_ref *reference) {
    gleaner_queue *queue = reference->queue;
    ASSERT(!reference->object && !reference->next && !queue->first == !queue->last);
    *(queue->last ? &queue->last->next : &queue->first) = reference;
    queue->last = reference;
    if (queue->first == reference) {
        RELAXED_STORE(queue->arrivals, queue->arrivals + 1);
        word_wake_all(&queue->arrivals);
    }
}

static gleaner_ref *take_first(gleaner_queue *queue, uint32_t *arrivals) {
    gc_lock();
    gleaner_ref *reference = queue->first;
    if (reference) {
        queue->first = reference->next;
        queue->last = queue->first ? queue->last : NULL;
        reference->next = NULL;
    }
    *arrivals = queue->arrivals;
    gc_unlock();
    return reference;
}

gleaner_ref *gleaner_queue_take(gleaner_queue *queue, int milliseconds) {
    // The caller's stack may soon be all that holds the reference.
    threads_adopt();
    uint64_t deadline = os_now() + (uint64_t)(milliseconds > 0 ? milliseconds : 0) * NS_PER_MS;
    for (;;) {
        uint32_t arrivals;
        gleaner_ref *reference = take_first(queue, &arrivals);
        uint64_t now = os_now();
        if (reference || (milliseconds >= 0 && now >= deadline))
            return reference;
        word_wait(&queue->arrivals, arrivals, milliseconds < 0 ? 0 : deadline - now);
    }
}
