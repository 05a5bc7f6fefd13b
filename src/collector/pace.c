#include "collector/pace.h"

#include "platform/memory.h"
#include "platform/os.h"

// Below this, a small program is not even asked whether it runs under a memory limit.
#define FIRST_LOOK (4 * MB)
// The least growth between collections: when the program depends on them, when it leaks, and when it seems not to.
#define MIN_HEADROOM_GARBAGE (2 * MB)
#define MIN_HEADROOM_LEAKS (8 * MB)
#define MIN_HEADROOM_QUIET (28 * MB)
#define MIN_HEADROOM_CRAMPED (256 * KB)
#define MIN_IDLE_WAIT NS_PER_S
enum {
    DEFAULT_GROWTH_PER_MILLE = 750,
    FRUITFUL_DIVISOR = 8, // a collection paid if it found this share of the growth
    MAX_MISSES = 2,
    IDLE_WAIT_FACTOR = 10, // times the last pause, which bounds the cost of collecting by the clock
};

static struct {
    size_t trigger; // on heap.in_use
    size_t floor;
    size_t after; // in use after the last collection
    size_t headroom;
    size_t most_needed; // the highest trigger that live data has called for lately
    size_t ceiling;     // what the heap should stay under; 0 until it has been looked up
    unsigned misses;    // collections in a row that did not pay
    uint64_t idle_wait, idle_deadline;
} pace;

static size_t least_for_garbage(void) {
    return max_size(core.policy->least_headroom, MIN_HEADROOM_GARBAGE);
}

void pace_start(void) {
    pace.trigger = core.policy->expects_garbage ? least_for_garbage() : FIRST_LOOK;
    if (heap.limit)
        pace.trigger = min_size(pace.trigger, heap.limit / 4);
}

void collector_set_floor(size_t bytes) {
    pace.floor = bytes;
    RELAXED_STORE(pace.trigger, max_size(pace.trigger, bytes));
}

bool pace_is_due(size_t request) {
    return RELAXED_LOAD(heap.in_use) + request >= RELAXED_LOAD(pace.trigger);
}

// Near a limit, collect sooner: twice over for garbage that has to be confirmed. But do not thrash.
static size_t cramp(size_t headroom, size_t in_use, size_t work) {
    size_t ceiling = min_size(pace.ceiling, heap.limit ? heap.limit : SIZE_MAX);
    size_t left = ceiling > in_use ? ceiling - in_use : 0;
    return min_size(headroom, max_size(left / 3, max_size(work / 16, MIN_HEADROOM_CRAMPED)));
}

static void look_at_limits(void) {
    // The rest of the limit is for what is not in the heap.
    if (!pace.ceiling)
        pace.ceiling = max_size(memory_cgroup_limit() / 4 * 3, 1);
}

size_t pace_room(size_t wanted) {
    look_at_limits();
    return cramp(wanted, RELAXED_LOAD(heap.in_use), 0);
}

bool pace_is_still_due(size_t request) {
    if (!pace.ceiling && pace_is_due(request)) {
        look_at_limits();
        if (!core.policy->expects_garbage)
            RELAXED_STORE(pace.trigger, pace.trigger + cramp(MIN_HEADROOM_QUIET, pace.trigger, 0));
    }
    return pace_is_due(request);
}

bool pace_is_overdue(uint64_t now) {
    uint64_t deadline = RELAXED_LOAD(pace.idle_deadline);
    return deadline && now >= deadline && RELAXED_LOAD(heap.in_use) >= max_size(MIN_HEADROOM_LEAKS, pace.floor);
}

// In proportion to what was scanned, not to what is allocated: big untouched blocks cost a collection nothing.
static size_t headroom_after(const struct outcome *outcome, size_t live) {
    const struct policy *policy = core.policy;
    size_t growth = policy->growth_per_mille ? policy->growth_per_mille() : DEFAULT_GROWTH_PER_MILLE;
    size_t unscanned = policy->pointers.unaligned || live < outcome->scanned ? 0 : live - outcome->scanned;
    size_t earned = (outcome->scanned + unscanned * 2 / 9) * growth / 1000;
    // What is in limbo stays until the next collection, so it takes up some of the room.
    if (policy->expects_garbage)
        return max_size(earned - min_size(outcome->unconfirmed, earned / 2), least_for_garbage());
    if (pace.misses)
        return max_size(outcome->scanned * pace.misses, MIN_HEADROOM_QUIET);
    return max_size(earned, MIN_HEADROOM_LEAKS);
}

void pace_after(size_t in_use, size_t request, const struct outcome *outcome, uint64_t began) {
    look_at_limits();
    size_t growth = in_use > pace.after ? in_use - pace.after : 0;
    bool by_growth = in_use + request >= pace.trigger;
    size_t found = outcome ? outcome->reclaimed + outcome->unconfirmed : 0;
    pace.after = outcome ? outcome->in_use : in_use;
    size_t trigger = pace.after + request;
    if (outcome) {
        bool paid =
            found * FRUITFUL_DIVISOR >= min_size(growth, max_size(outcome->scanned, MIN_HEADROOM_QUIET)) && found;
        pace.misses = paid ? 0 : min_size(pace.misses + by_growth, MAX_MISSES);
        pace.headroom = cramp(headroom_after(outcome, pace.after), pace.after, outcome->scanned);
        trigger += pace.headroom;
        // Memory that is resident already costs nothing to fill again.
        size_t needed = pace.after - min_size(outcome->unconfirmed, pace.after) + pace.headroom;
        pace.most_needed = by_growth ? max_size(min_size(pace.most_needed, in_use + request), needed) : needed;
        if (core.policy->expects_garbage)
            trigger = max_size(trigger, pace.most_needed);
    } else {
        // Whatever stood in the way may last.
        trigger += max_size(pace.headroom, max_size(pace.after / 4, MIN_HEADROOM_GARBAGE));
    }
    RELAXED_STORE(pace.trigger, max_size(trigger, pace.floor));

    uint64_t now = os_now();
    uint64_t least = max_size((now - began) * IDLE_WAIT_FACTOR, MIN_IDLE_WAIT);
    bool worth_repeating = found * FRUITFUL_DIVISOR >= in_use || (by_growth && core.policy->expects_garbage);
    pace.idle_wait = worth_repeating ? least : max_size(8 * least, min_size(2 * pace.idle_wait, 3600 * NS_PER_S));
    RELAXED_STORE(pace.idle_deadline, now + pace.idle_wait);
}
