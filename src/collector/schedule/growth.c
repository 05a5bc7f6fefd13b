#include "collector/schedule/growth.h"

#include "collector/schedule/room.h"
#include "collector/schedule/schedule.h"
#include "heap/heap.h"

// A reader without the lock may see a mix of old and new values, so it asks again under the lock before it collects.
static struct {
    ptrdiff_t base; // below 0 if the collector has taken out some of what has grown since
    struct due due;
    size_t due_at_allocated;
    _Alignas(CACHE_LINE) size_t allocated;
} growth;

static ptrdiff_t net_growth(void) {
    return (ptrdiff_t)RELAXED_LOAD(heap.in_use) - RELAXED_LOAD(growth.base);
}

static size_t at_least_zero(ptrdiff_t bytes) {
    return bytes > 0 ? (size_t)bytes : 0;
}

size_t growth_base(void) {
    return at_least_zero(RELAXED_LOAD(growth.base));
}

size_t growth_so_far(void) {
    return at_least_zero(net_growth());
}

void growth_restart(size_t in_use) {
    RELAXED_STORE(growth.base, (ptrdiff_t)in_use);
}

void schedule_discount(size_t before, size_t after) {
    RELAXED_STORE(growth.base, growth.base + (ptrdiff_t)after - (ptrdiff_t)before);
}

void growth_count_allocation(size_t bytes) {
    __atomic_fetch_add(&growth.allocated, bytes, __ATOMIC_RELAXED);
}

size_t growth_allocated(void) {
    return RELAXED_LOAD(growth.allocated);
}

size_t growth_due_at_allocated(void) {
    return RELAXED_LOAD(growth.due_at_allocated);
}

void growth_set_due_after_allocating(size_t bytes) {
    RELAXED_STORE(growth.due_at_allocated, growth_allocated() + bytes);
}

void growth_set_due(struct due due) {
    RELAXED_STORE(growth.due_at_allocated, SIZE_MAX);
    RELAXED_STORE(growth.due.at_most, due.at_most);
    RELAXED_STORE(growth.due.near_limit, due.near_limit);
    RELAXED_STORE(growth.due.in_time, due.in_time);
    RELAXED_STORE(growth.due.time, due.time);
}

void growth_set_due_at(size_t bytes) {
    growth_set_due((struct due){bytes, bytes, bytes, 0});
}

void growth_hasten(size_t more) {
    RELAXED_STORE(growth.due.at_most, min_size(growth.due.at_most, growth_so_far() + more));
}

// Near a limit, the request alone is no reason to collect: a program may take and free the same buffer for ever.
bool growth_is_due(size_t request, size_t grace, uint64_t now) {
    if (growth_due_at_allocated() != SIZE_MAX)
        return growth_allocated() + request >= growth_due_at_allocated();
    size_t grown = at_least_zero(net_growth() + (ptrdiff_t)request - (ptrdiff_t)grace);
    return grown >= RELAXED_LOAD(growth.due.at_most) ||
           (grown >= RELAXED_LOAD(growth.due.in_time) && now >= RELAXED_LOAD(growth.due.time)) ||
           (growth_so_far() >= RELAXED_LOAD(growth.due.near_limit) && room_is_tight(growth_so_far() + request));
}
