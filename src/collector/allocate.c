// The slow path of allocation, which is where collections begin.
#include "collector/core.h"
#include "heap/arena.h"
#include "platform/memory.h"

void *collector_allocate(size_t size, size_t alignment, unsigned kind, bool clear) {
    void *object = heap.settings.stress ? NULL : heap_allocate_at_hand(size, alignment, kind, clear);
    if (object)
        return object;
    if (size > ZONE_BYTES || alignment > ZONE_BYTES)
        return NULL;
    core_poll(size);
    object = core_allocate_or_collect(size, alignment, kind, clear);
    if (object && heap.settings.stress)
        heap_forget_free_list(object);
    return object;
}
