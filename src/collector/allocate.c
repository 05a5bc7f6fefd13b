// The slow path of allocation, which is where collections begin, and the last resorts before it fails.
#include "collector/core.h"
#include "collector/probation/probation.h"
#include "collector/schedule/schedule.h"
#include "collector/stats.h"
#include "heap/arena.h"
#include "heap/page_heap.h"
#include "platform/limits/limits.h"
#include "platform/memory/memory.h"

// Ending probation early is a risk, which is taken only where it can help: not for a request that no limit explains.
static bool probation_is_in_the_way(size_t size, bool at_heap_limit) {
    if (!probation_is_on() || !heap.found_lost)
        return false;
    if (at_heap_limit)
        return size <= heap.limit;
    return limits_count_mappings() || size <= RELAXED_LOAD(heap.on_disk) + stats.lost_resident;
}

static void *allocate_or_collect(size_t size, size_t alignment, unsigned kind, bool clear) {
    void *object = heap_allocate(size, alignment, kind, clear);
    if (object)
        return object;
    // The lock is kept throughout, so that other threads cannot take what is found.
    collector_lock();
    RELAXED_STORE(core.memory_is_short, true);
    // Garbage that has to be confirmed takes two.
    for (int attempts = core.policy->reclaimable == RECLAIM_CONFIRMED ? 2 : 1; !object && attempts > 0; attempts--) {
        if (core_may_collect())
            collector_collect(NULL);
        object = heap_allocate(size, alignment, kind, clear);
    }
    bool at_heap_limit = heap.limit && heap.used + size + CHUNK_BYTES > heap.limit;
    if (!object && core_may_collect() && probation_is_in_the_way(size, at_heap_limit)) {
        while (!object && probation_make_room(size, at_heap_limit))
            object = heap_allocate(size, alignment, kind, clear);
        if (!object) {
            core.waives_probation = true;
            collector_collect(NULL);
            core.waives_probation = false;
            object = heap_allocate(size, alignment, kind, clear);
        }
    }
    RELAXED_STORE(core.memory_is_short, false);
    collector_unlock();
    return object;
}

void *collector_allocate(size_t size, size_t alignment, unsigned kind, bool clear) {
    void *object = heap.settings.stress ? NULL : heap_allocate_at_hand(size, alignment, kind, clear);
    if (object)
        return object;
    if (size > ZONE_BYTES || alignment > ZONE_BYTES)
        return NULL;
    schedule_poll(size);
    object = allocate_or_collect(size, alignment, kind, clear);
    if (object && heap.settings.stress)
        heap_forget_free_list(object);
    return object;
}
