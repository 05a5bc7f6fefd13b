#include "libgc/roots/frames.h"

#include "libgc/settings.h"
#include "platform/memory/maps.h"
#include "platform/memory/memory.h"
#include "platform/memory/readable.h"

// A base this near above the stack pointer is checked by probing the pages between them. That is cheaper than reading
// the list of mappings, and covers the 8 MB that stacks usually have.
#define PROBED_DEPTH (16 * MB)

static const char not_found[] = "a thread's stack could not be found";

static bool holds(struct stack_bounds stack, uintptr_t address) {
    return stack.low <= address && address <= stack.high;
}

void frames_mark_range(struct marker *marker, uintptr_t low, uintptr_t high) {
    low = round_up(low, sizeof(void *));
    if (low < high)
        mark_range_interior(marker, (void *)low, (void *)high);
}

// The search for the run of writable mappings that holds an address.
static struct {
    uintptr_t address;
    struct stack_bounds run;
} search;

static bool extend_run(const struct mapping *mapping) {
    bool usable = (mapping->access & ACCESS_WRITE) && mapping->backing <= BACKING_PRIVATE_FILE;
    if (!usable || mapping->begin != search.run.high) {
        if (search.address < search.run.high)
            return false;
        search.run.low = usable ? mapping->begin : mapping->end;
    }
    search.run.high = mapping->end;
    return true;
}

// The memory that a stack with this address in it cannot go beyond. There may still be a guard region inside.
static bool find_extent(const struct thread *thread, uintptr_t address, struct stack_bounds *extent) {
    struct object object;
    if (holds(thread->alternate, address)) {
        *extent = thread->alternate;
    } else if (heap_find((void *)address, &object)) {
        *extent = (struct stack_bounds){(uintptr_t)object.start, (uintptr_t)object.start + object.size};
    } else {
        search.address = address;
        search.run = (struct stack_bounds){0};
        maps_each(extend_run);
        *extent = search.run;
        if (holds(thread->home, address))
            extent->low = max_size(extent->low, thread->home.low);
    }
    return extent->low <= address && address < extent->high;
}

// The part of a stack that lies above `low`, found from its base. Returns whether there is such a stack.
static bool mark_from_base(struct marker *marker, const struct thread *thread, uintptr_t low, uintptr_t base) {
    struct stack_bounds extent;
    if (!find_extent(thread, base - 1, &extent))
        return false;
    frames_mark_range(marker, readable_start(max_size(low, extent.low), base), base);
    return true;
}

// The thread is in a signal handler on another stack, or on a coroutine that it has not told us of. Nothing says how
// deep it was on the stack that it left, so all of that counts.
static const char *mark_two_stacks(struct marker *marker, const struct thread *thread, uintptr_t sp, uintptr_t base) {
    struct stack_bounds current;
    if (!find_extent(thread, sp, &current))
        return not_found;
    bool one_stack = sp <= base && base <= current.high;
    uintptr_t high = one_stack ? base : current.high;
    if (!one_stack && holds(thread->home, sp))
        high = min_size(high, thread->home.high);
    high = readable_end(sp, high);
    frames_mark_range(marker, sp, high);
    if (one_stack && high == base)
        return NULL;
    return mark_from_base(marker, thread, 0, base) || !holds(thread->home, base) ? NULL : not_found;
}

static const char *mark_up_to(struct marker *marker, const struct thread *thread, uintptr_t sp, uintptr_t base) {
    if (holds(thread->alternate, sp))
        return mark_two_stacks(marker, thread, sp, base);
    if (holds(thread->home, sp) && holds(thread->home, base)) {
        // Above its base, a thread is between the call that registered it and its end.
        frames_mark_range(marker, sp, sp < base ? base : thread->home.high);
        return NULL;
    }
    if (base - sp <= PROBED_DEPTH && readable_end(sp, base) == base) {
        frames_mark_range(marker, sp, base);
        return NULL;
    }
    return mark_two_stacks(marker, thread, sp, base);
}

// A corrector only ever adds to what is scanned: the registers lie at the true stack pointer.
const char *frames_mark(struct marker *marker, struct thread *thread, uintptr_t sp) {
    void *corrected = (void *)sp;
    if (settings.correct_sp)
        settings.correct_sp(&corrected, (void *)thread->handle);
    uintptr_t base = (uintptr_t)*thread_base(thread);
    if ((uintptr_t)corrected != sp && (uintptr_t)corrected < base &&
        !mark_from_base(marker, thread, (uintptr_t)corrected, base))
        return not_found;
    return mark_up_to(marker, thread, sp, base);
}
