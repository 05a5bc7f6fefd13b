// The slow path of allocation, which is where collections begin.
#include "collector/core.h"
#include "heap/arena.h"
#include "platform/memory.h"

void *collector_allocate(size_t size, size_t alignment, unsigned kind, bool clear) {
    if (size <= MAX_SMALL && alignment <= GRANULE && !heap.settings.stress) {
        struct free_list *list = free_list_for(size, kind);
        if (list->slots || free_list_advance(list)) {
            const struct kind *of = &heap.kinds[kind];
            return free_list_take(list, of->permanent ? LABEL_PERMANENT : LABEL_NURSERY, clear || of->cleared);
        }
    }
    if (size > ZONE_BYTES || alignment > ZONE_BYTES)
        return NULL;
    core_poll(size);
    void *object = core_allocate_or_collect(size, alignment, kind, clear);
    if (object && heap.settings.stress)
        heap_forget_free_list(object);
    return object;
}
