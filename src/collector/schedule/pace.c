#include "collector/schedule/pace.h"

#include "platform/limits/limits.h"
#include "platform/os.h"

// Below this, a small program is not even asked whether it runs under a memory limit.
#define FIRST_LOOK (4 * MB)
// The least growth between collections: when the program depends on them, when it leaks, when it seems not to, and when
// it is close to a limit. Each collection of the preload's reads every mapping, however small the heap.
#define MIN_HEADROOM_GARBAGE (2 * MB)
#define MIN_HEADROOM_LEAKS (8 * MB)
#define MIN_HEADROOM_QUIET (26 * MB)
#define MIN_HEADROOM_CRAMPED (256 * KB)
// A concurrent collection has a fork to pay for as well.
#define MIN_HEADROOM_CONCURRENT (16 * MB)
// New objects are cleared for this much growth before each collection: see clear_first.
#define CLEARING_TRIAL (2 * MB)
// A program that is held back waits once for this much growth, so that each wait is short but worth a sleep.
#define DELAY_STEP (256 * KB)
#define MIN_IDLE_WAIT NS_PER_S
#define MAX_IDLE_WAIT (3600 * NS_PER_S)
enum {
    // Growth between collections, for each thousand bytes that the last one scanned. The heap then peaks at under twice
    // its live data, and each byte allocated pays for marking 1.33 bytes.
    DEFAULT_GROWTH_PER_MILLE = 750,
    // Bytes that need no scanning still cost a label and a share of the sweep: in bdwgc's own rule they count for a
    // quarter. This is the same for libgc's clients, with the rounding up of sizes taken off.
    UNSCANNED_PER_MILLE = 222,
    // Where another processor does the marking, collections can come this often at little cost to the program. With
    // what is lost and copied during a mark, a leaking server then stays within one and a half times its live data.
    CONCURRENT_GROWTH_PER_MILLE = 200,
    // But while they find nothing, they may take only one part in this many of the program's time.
    FRUITLESS_COST_FACTOR = 100,
    // While a copy marks, the heap may grow by this share of the live data before the program is held back. It is then
    // held back to a byte in so many nanoseconds, times the square of how far it has gone.
    MARKING_GROWTH_DIVISOR = 8,
    MARKING_DELAY_NS_PER_BYTE = 2,
    MOST_DELAY_FACTOR = 16,
    // A collection waits for the last one's tidying until the heap is past its trigger by this share of the live data.
    // What is lost meanwhile stays for two collections, so the peak rises by twice as much.
    GRACE_DIVISOR = 8,

    FRUITFUL_DIVISOR = 8, // a collection paid if it found this share of the growth
    MAX_MISSES = 2,       // after so many that did not, the heap may triple between them

    CGROUP_SHARE_PER_CENT = 75, // the rest of the limit is for what is not in the heap
    CRAMPED_DIVISOR = 3,        // of the room that is left: garbage takes two collections to confirm, and one to spare
    CRAMPED_WORK_DIVISOR = 16,  // but marking 16 bytes for each allocated is the most, or the program would crawl
    SKIPPED_GROWTH_DIVISOR = 4, // before a collection that was skipped is tried again

    IDLE_WAIT_FACTOR = 10,     // times the last collection's length, which bounds the cost of collecting by the clock
    FRUITLESS_IDLE_FACTOR = 8, // and times this after one that found little
};

// Levels are values of heap.in_use. `trigger`, `before`, `headroom`, `live` and `idle_deadline` are read without a
// lock.
static struct {
    size_t trigger;
    size_t floor;
    size_t before, after; // the last collection
    size_t headroom;
    size_t live;
    size_t most_needed;  // the highest trigger that live data has called for lately
    size_t cgroup_limit; // 0 until it has been looked up
    unsigned misses;     // collections in a row that did not pay
    bool clearing;
    bool has_leaked;
    // Until this time, the trigger is put off unless the heap reaches `last_chance`.
    uint64_t not_before, last_cost;
    size_t last_chance;
    size_t delayed_at; // the level up to which the program has been held back; any thread may set it
    uint64_t idle_wait, idle_deadline;
} pace;

static size_t level(void) {
    return RELAXED_LOAD(heap.in_use);
}

static size_t least_for_garbage(void) {
    return max_size(core.policy->least_headroom, MIN_HEADROOM_GARBAGE);
}

static void set_trigger(size_t trigger) {
    RELAXED_STORE(pace.trigger, max_size(trigger, pace.floor));
}

void pace_start(void) {
    pace.trigger = core.policy->expects_garbage ? least_for_garbage() : FIRST_LOOK;
    if (heap.limit)
        pace.trigger = min_size(pace.trigger, heap.limit / (CRAMPED_DIVISOR + 1));
}

void pace_after_fork(void) {
    RELAXED_STORE(pace.idle_deadline, 0);
    if (pace.headroom && !core.policy->expects_garbage)
        set_trigger(max_size(pace.trigger, level() + pace.headroom / 2));
}

void collector_set_floor(size_t bytes) {
    pace.floor = bytes;
    set_trigger(pace.trigger);
}

size_t pace_live(void) {
    return pace.live;
}

bool pace_expects_growth(void) {
    return core.policy->expects_garbage || !RELAXED_LOAD(pace.has_leaked);
}

size_t pace_headroom(void) {
    return pace.headroom;
}

size_t pace_growth(void) {
    size_t now = level();
    return now - min_size(pace.after, now);
}

size_t pace_cgroup_limit(void) {
    if (!pace.cgroup_limit)
        pace.cgroup_limit = max_size(limits_memory().limit, 1);
    return pace.cgroup_limit;
}

size_t pace_ceiling(void) {
    return min_size(pace_cgroup_limit() / 100 * CGROUP_SHARE_PER_CENT, heap.limit ? heap.limit : SIZE_MAX);
}

// Near a limit, collect sooner. What is on disk does not count against it.
static size_t cramp(size_t headroom, size_t in_use, size_t work) {
    size_t resident = min_size(in_use, RELAXED_LOAD(heap.used));
    size_t left = pace_ceiling() - min_size(resident, pace_ceiling());
    return min_size(headroom,
                    max_size(left / CRAMPED_DIVISOR, max_size(work / CRAMPED_WORK_DIVISOR, MIN_HEADROOM_CRAMPED)));
}

size_t pace_room(size_t wanted) {
    return cramp(wanted, level(), 0);
}

bool pace_is_due(size_t request) {
    return level() + request >= RELAXED_LOAD(pace.trigger);
}

bool pace_is_far_overdue(size_t request) {
    size_t grace = min_size(RELAXED_LOAD(pace.headroom), RELAXED_LOAD(pace.live) / GRACE_DIVISOR);
    return level() + request >= RELAXED_LOAD(pace.trigger) + grace;
}

bool pace_is_overdue(uint64_t now) {
    uint64_t deadline = RELAXED_LOAD(pace.idle_deadline);
    return deadline && now >= deadline && level() >= max_size(MIN_HEADROOM_LEAKS, pace.floor);
}

uint64_t pace_delay(size_t request) {
    size_t now = level() + request;
    size_t allowed = max_size(RELAXED_LOAD(pace.live) / MARKING_GROWTH_DIVISOR, MIN_HEADROOM_LEAKS);
    if (pace_expects_growth())
        allowed = max_size(max_size(RELAXED_LOAD(pace.headroom), RELAXED_LOAD(pace.before) / 2), allowed);
    size_t bound = RELAXED_LOAD(pace.before) + allowed;
    size_t since = max_size(RELAXED_LOAD(pace.delayed_at), bound);
    if (now < since + DELAY_STEP)
        return 0;
    RELAXED_STORE(pace.delayed_at, now);
    size_t times = min_size(1 + (now - bound) / allowed, MOST_DELAY_FACTOR);
    return (now - since) * MARKING_DELAY_NS_PER_BYTE * times * times;
}

static void set_clearing(bool clear) {
    if (core.policy->clear_objects && pace.clearing != clear)
        core.policy->clear_objects(clear);
    pace.clearing = clear;
}

// The unwritten part of a recycled object may point to the one lost before it, and so chain them all to the newest.
// Clearing cures that but costs every allocation. So until the program is seen to leak, it is done only just before a
// collection: that breaks any such chain, and the collection then finds all that hung from it.
static void clear_first(void) {
    set_clearing(true);
    set_trigger(level() + cramp(CLEARING_TRIAL, level(), 0));
    uint64_t soon = os_now() + MIN_IDLE_WAIT;
    RELAXED_STORE(pace.idle_deadline, pace.idle_deadline ? min_size(pace.idle_deadline, soon) : soon);
}

bool pace_is_still_due(size_t request) {
    if (!pace.headroom && pace_is_due(request) && !core.policy->expects_garbage) {
        pace.headroom = cramp(MIN_HEADROOM_QUIET, pace.trigger, 0);
        set_trigger(pace.trigger + pace.headroom);
    }
    if (pace_is_due(request) && level() + request < pace.last_chance && os_now() < pace.not_before)
        set_trigger(min_size(level() + request + CLEARING_TRIAL, pace.last_chance));
    if (pace_is_due(request) && core.policy->clear_objects && !pace.clearing)
        clear_first();
    return pace_is_due(request);
}

void pace_before(void) {
    RELAXED_STORE(pace.before, level());
    RELAXED_STORE(pace.delayed_at, level());
}

static size_t shifted(size_t value, size_t before, size_t after) {
    return value + after - min_size(before, value + after);
}

void pace_discount(size_t before, size_t after) {
    set_trigger(shifted(pace.trigger, before, after));
    RELAXED_STORE(pace.before, shifted(pace.before, before, after));
    RELAXED_STORE(pace.delayed_at, shifted(RELAXED_LOAD(pace.delayed_at), before, after));
    pace.after = shifted(pace.after, before, after);
    pace.last_chance = shifted(pace.last_chance, before, after);
}

// In proportion to what was scanned, not to what is allocated: big untouched blocks cost a collection nothing.
static size_t headroom_after(const struct outcome *outcome) {
    const struct policy *policy = core.policy;
    size_t growth = policy->growth_per_mille ? policy->growth_per_mille() : DEFAULT_GROWTH_PER_MILLE;
    size_t unscanned = policy->pointers.unaligned ? 0 : pace.after - min_size(outcome->scanned, pace.after);
    size_t earned = (outcome->scanned + unscanned * UNSCANNED_PER_MILLE / 1000) * growth / 1000;
    // What is in limbo stays until the next collection, so it takes up some of the room.
    if (policy->expects_garbage)
        return max_size(earned - min_size(outcome->unconfirmed, earned / 2), least_for_garbage());
    if (pace.misses)
        return max_size(outcome->scanned * pace.misses, MIN_HEADROOM_QUIET);
    return max_size(earned, MIN_HEADROOM_LEAKS);
}

// Returns the next trigger. `reached` is the level that started this collection, or 0 if the clock did.
static size_t plan(const struct outcome *outcome, size_t growth, size_t request, size_t reached, uint64_t now) {
    size_t found = outcome->reclaimed + outcome->unconfirmed;
    size_t measure = outcome->concurrent ? MIN_HEADROOM_QUIET : max_size(outcome->scanned, MIN_HEADROOM_QUIET);
    bool paid = found && found * FRUITFUL_DIVISOR >= min_size(growth, measure);
    pace.misses = paid ? 0 : min_size(pace.misses + (reached != 0), MAX_MISSES);
    RELAXED_STORE(pace.has_leaked, paid || (pace.has_leaked && pace.misses < MAX_MISSES));
    set_clearing(pace.has_leaked);
    RELAXED_STORE(pace.live, outcome->scanned);

    size_t headroom = cramp(headroom_after(outcome), pace.after, outcome->scanned);
    pace.last_chance = pace.after + request + headroom;
    // The one that a change in the program's habits falls into may be dear and find nothing, and is no guide to the
    // next.
    pace.not_before = paid ? 0 : now + min_size(outcome->cost, pace.last_cost) * FRUITLESS_COST_FACTOR;
    pace.last_cost = outcome->cost;
    if (outcome->concurrent && !core.policy->expects_garbage && os_processors() > 1)
        headroom = min_size(headroom, max_size(outcome->scanned / 1000 * CONCURRENT_GROWTH_PER_MILLE,
                                               paid ? MIN_HEADROOM_CONCURRENT : MIN_HEADROOM_QUIET));
    RELAXED_STORE(pace.headroom, headroom);
    size_t trigger = pace.after + request + headroom;
    // Memory that is resident already costs nothing to fill again.
    size_t needed = pace.after - min_size(outcome->unconfirmed, pace.after) + headroom;
    pace.most_needed = max_size(min_size(pace.most_needed, reached), needed);
    return core.policy->expects_garbage ? max_size(trigger, pace.most_needed) : trigger;
}

void pace_after(size_t request, const struct outcome *outcome, uint64_t began) {
    uint64_t now = os_now();
    size_t growth = pace.before - min_size(pace.after, pace.before);
    size_t reached = pace.before + request >= pace.trigger ? pace.before + request : 0;
    size_t found = outcome ? outcome->reclaimed + outcome->unconfirmed : 0;
    // What a concurrent collection reclaimed has been discounted from `before` already.
    pace.after = outcome && !outcome->concurrent ? outcome->in_use : pace.before;
    if (outcome) {
        set_trigger(plan(outcome, growth, request, reached, now));
    } else {
        // Whatever stood in the way may last.
        size_t wait = max_size(pace.after / SKIPPED_GROWTH_DIVISOR, MIN_HEADROOM_GARBAGE);
        set_clearing(pace.has_leaked);
        set_trigger(pace.after + request + max_size(pace.headroom, wait));
    }

    uint64_t least = max_size((now - began) * IDLE_WAIT_FACTOR, MIN_IDLE_WAIT);
    bool worth_repeating = found * FRUITFUL_DIVISOR >= pace.before || (reached && core.policy->expects_garbage);
    pace.idle_wait =
        worth_repeating ? least : max_size(FRUITLESS_IDLE_FACTOR * least, min_size(2 * pace.idle_wait, MAX_IDLE_WAIT));
    RELAXED_STORE(pace.idle_deadline, now + pace.idle_wait);
}
