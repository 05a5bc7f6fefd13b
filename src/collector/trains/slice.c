#include "collector/trains/slice.h"

#include "collector/trains/big_roots.h"
#include "collector/trains/step.h"
#include "platform/os.h"

struct slice slice;

void slice_begin(uint64_t budget) {
    slice.deadline = budget == UINT64_MAX ? budget : os_now() + budget;
    slice.has_scanned = false;
}

uint64_t slice_time_left(void) {
    return slice.deadline - min_size(os_now(), slice.deadline);
}

bool slice_out_of_time(void) {
    return os_now() >= slice.deadline;
}

void slice_allow_at_least(uint64_t time) {
    if (slice.deadline != UINT64_MAX)
        slice.deadline = max_size(slice.deadline, os_now() + time);
}

// Young objects come first. The search for the step's grey objects takes every grey one in a block, and a young one
// that it took would be left unscanned by the minor collection.
static struct mark_stack *next_stack(enum drain drain) {
    if (mark_recover(&core.marker->stack))
        return &core.marker->stack;
    if (drain == DRAIN_YOUNG)
        return NULL;
    if (step.traced.depth > 0)
        return &step.traced;
    return mark_recover(&step.stack) ? &step.stack : NULL;
}

bool slice_drain(enum drain drain) {
    for (struct mark_stack *stack; (stack = next_stack(drain));) {
        if (slice.has_scanned && slice_out_of_time())
            return false;
        slice.has_scanned = true;
        mark_scan(core.marker, stack, ROUNDS_PER_LOOK);
    }
    return true;
}

bool slice_is_over(void) {
    const struct mark_stack *stack = &core.marker->stack;
    return (stack->depth > stack->room / 2 && !slice_drain(DRAIN_YOUNG)) || slice_out_of_time();
}

const char *slice_scan_small_roots(void) {
    big_roots_forget();
    return core.policy->mark_roots(core.marker);
}
