#include "collector/schedule/pace.h"

#include "collector/schedule/growth.h"
#include "collector/schedule/room.h"
#include "collector/schedule/schedule.h"
#include "platform/os.h"
#include "roots/mappings.h"

// The least growth between collections, which has to pay for their fixed costs. Stopping the world is the only one that
// every face has. A program that frees also pays for a look at every mapping, and with a copy for a fork. Until it is
// seen to leak the least is higher still, so that most commands end without any collection.
#define LEAST_FOR_GARBAGE (2 * MB)
#define LEAST_FOR_LEAKS (8 * MB)
#define LEAST_FOR_COPY (16 * MB)
#define LEAST_FOR_NOTHING (30 * MB)
// The time that it takes to list thousands of mappings counts as a byte scanned for each nanosecond, up to this.
#define MOST_FOR_LISTING (64 * MB)
// The clock starts collections no more often than people look at a graph of memory, and at least once an hour.
#define LEAST_IDLE_WAIT NS_PER_S
#define MOST_IDLE_WAIT (3600 * NS_PER_S)
enum {
    // Growth between collections, for each thousand bytes that the last one scanned. The heap then peaks at under twice
    // its live data, and each byte allocated pays for marking 1.33 bytes.
    GROWTH_PER_MILLE = 750,
    // Bytes that need no scanning still cost a label and a share of the sweep: in bdwgc's own rule they count for a
    // quarter. This is the same for libgc's clients, with the rounding up of sizes taken off.
    UNSCANNED_PER_MILLE = 222,

    // With a processor to spare, a copy's mark costs the program little, so it may come at a fifth of the live data.
    // Lost memory can stay for two collections, and the program may grow by an eighth during a mark, or while the last
    // one's work is finished. A leaking server then stays near one and a half times its live data.
    COPY_GROWTH_DIVISOR = 5,
    OVERRUN_DIVISOR = 8,
    // But the fork and the copied pages are the program's to pay for. So collections come that early only while they
    // take a sixth of its time, or a hundredth if they find nothing.
    COST_FACTOR = 5,
    FRUITLESS_COST_FACTOR = 100,

    FRUITFUL_DIVISOR = 8, // a collection paid if it found this share of the growth
    MOST_MISSES = 2,      // after so many that did not, the heap may triple between them

    // Near a limit: the most bytes that are marked for each byte of growth. To crawl is better than to be killed, but
    // only if collecting can prevent it.
    MOST_WORK = 16,
    MOST_WORK_FOR_LEAKS = 128,

    IDLE_WAIT_FACTOR = 10,     // times the last collection's length, which bounds the cost of collecting by the clock
    FRUITLESS_IDLE_FACTOR = 8, // and times this after one that found little, so that it takes about a hundredth
};

// Written under the collector's lock. Those that are loaded atomically are also read without it.
static struct {
    size_t floor;    // of heap.in_use, below which no collection is due
    size_t live;     // what the last collection scanned
    size_t headroom; // and the growth that it allowed
    size_t allowed_backlog;
    size_t hastened;    // the most growth that a face has allowed before the next collection, or 0
    size_t most_needed; // the biggest heap that live data has called for lately
    unsigned misses;    // collections in a row that did not pay
    bool has_leaked, clearing;
    uint64_t last_cost;
    uint64_t idle_wait, idle_deadline;

    // When the latest collection began.
    uint64_t began;
    size_t in_use, growth, request;
    bool was_due; // to growth, and not to the clock or the program's wish
} pace;

static size_t least_for_garbage(void) {
    return max_size(core.policy->least_headroom, LEAST_FOR_GARBAGE);
}

static size_t least_near_limit(size_t most_work) {
    return max_size(pace.live / most_work, LEAST_ROOM);
}

void pace_start(void) {
    size_t first = core.policy->expects_garbage ? least_for_garbage() : LEAST_FOR_NOTHING;
    RELAXED_STORE(pace.headroom, max_size(pace.headroom, first));
    growth_set_due((struct due){pace.headroom, least_near_limit(MOST_WORK), SIZE_MAX, 0});
}

// What the child has inherited is shared, and a mark would find it all live.
void pace_after_fork(void) {
    RELAXED_STORE(pace.idle_deadline, 0);
    if (core.policy->expects_garbage || core.incremental)
        return;
    size_t in_use = RELAXED_LOAD(heap.in_use);
    RELAXED_STORE(pace.live, max_size(pace.live, pace.has_leaked ? 0 : in_use));
    growth_restart(in_use);
    growth_set_due((struct due){max_size(pace.live / COPY_GROWTH_DIVISOR, LEAST_FOR_NOTHING),
                                least_near_limit(MOST_WORK_FOR_LEAKS), SIZE_MAX, 0});
}

void collector_set_floor(size_t bytes) {
    RELAXED_STORE(pace.floor, bytes);
}

void collector_hasten(size_t growth) {
    pace.hastened = growth;
    growth_hasten(growth);
}

size_t pace_live(void) {
    return RELAXED_LOAD(pace.live);
}

bool pace_has_leaked(void) {
    return RELAXED_LOAD(pace.has_leaked);
}

static size_t overrun(void) {
    return pace_live() / OVERRUN_DIVISOR;
}

size_t pace_floor(void) {
    return RELAXED_LOAD(pace.floor);
}

size_t pace_grace(void) {
    return min_size(overrun(), RELAXED_LOAD(pace.headroom));
}

bool pace_is_overdue(uint64_t now) {
    uint64_t deadline = RELAXED_LOAD(pace.idle_deadline);
    return deadline && now >= deadline &&
           RELAXED_LOAD(heap.in_use) >= max_size(LEAST_FOR_LEAKS, RELAXED_LOAD(pace.floor));
}

size_t pace_growth_while_marking(void) {
    size_t growth = growth_so_far();
    return growth - min_size(RELAXED_LOAD(pace.growth), growth);
}

// A program that has not been seen to leak is only filling up, and nothing is gained by holding it back.
size_t pace_allowed_while_marking(void) {
    size_t headroom = RELAXED_LOAD(pace.headroom);
    size_t allowed =
        pace_has_leaked() ? max_size(overrun(), headroom / 2) : max_size(headroom, RELAXED_LOAD(pace.in_use) / 2);
    return max_size(allowed, LEAST_FOR_LEAKS);
}

size_t pace_allowed_backlog(void) {
    return LEAST_FOR_LEAKS + RELAXED_LOAD(pace.allowed_backlog);
}

static void set_clearing(bool clear) {
    if (core.policy->clear_objects && pace.clearing != clear)
        core.policy->clear_objects(clear);
    pace.clearing = clear;
}

// The unwritten part of a recycled object may point to the one lost before it, and so chain them all to the newest.
// Clearing cures that but costs every allocation. So until the program is seen to leak, it is done only just before a
// collection: that breaks any such chain, and the collection then finds all that hung from it.
bool pace_clear_first(uint64_t now) {
    if (!core.policy->clear_objects || pace.clearing)
        return false;
    set_clearing(true);
    growth_set_due_at(growth_so_far() + schedule_room(CLEARING_TRIAL));
    uint64_t soon = now + LEAST_IDLE_WAIT;
    RELAXED_STORE(pace.idle_deadline, pace.idle_deadline ? min_size(pace.idle_deadline, soon) : soon);
    return true;
}

void pace_note_request(size_t request) {
    pace.request = request;
    pace.was_due = true;
}

void pace_before(uint64_t now) {
    pace.began = now;
    pace.hastened = 0;
    RELAXED_STORE(pace.in_use, RELAXED_LOAD(heap.in_use));
    RELAXED_STORE(pace.growth, growth_so_far());
}

// In proportion to what was scanned, not to what is allocated: big untouched blocks cost a collection nothing.
static size_t earned_by(const struct outcome *outcome) {
    const struct policy *policy = core.policy;
    size_t per_mille = policy->growth_per_mille ? policy->growth_per_mille() : GROWTH_PER_MILLE;
    size_t unscanned = policy->pointers.unaligned ? 0 : growth_base() - min_size(outcome->scanned, growth_base());
    size_t listing = min_size(roots_long_listing_time(), MOST_FOR_LISTING);
    return (outcome->scanned + listing + unscanned * UNSCANNED_PER_MILLE / 1000) * per_mille / 1000;
}

// For a program that gets its memory back by collection. What is in limbo stays until the next one, so it takes up some
// of the headroom. Memory that is resident already costs nothing to fill again.
static struct due plan_for_garbage(const struct outcome *outcome) {
    size_t earned = earned_by(outcome), kept = growth_base();
    size_t headroom = max_size(earned - min_size(outcome->unconfirmed, earned / 2), least_for_garbage());
    RELAXED_STORE(pace.headroom, headroom);
    pace.most_needed = max_size(pace.was_due ? min_size(pace.most_needed, pace.in_use + pace.request) : 0,
                                kept - min_size(outcome->unconfirmed, kept) + headroom);
    size_t most = max_size(pace.request + headroom, pace.most_needed - min_size(kept, pace.most_needed));
    return (struct due){most, least_near_limit(MOST_WORK), SIZE_MAX, 0};
}

// For a program that frees, and so may never need a collection.
static struct due plan_for_leaks(const struct outcome *outcome, uint64_t now) {
    size_t found = outcome->reclaimed + outcome->unconfirmed;
    size_t enough = outcome->concurrent ? LEAST_FOR_NOTHING : max_size(outcome->scanned, LEAST_FOR_NOTHING);
    bool paid = found && found * FRUITFUL_DIVISOR >= min_size(pace.growth, enough);
    pace.misses = paid ? 0 : min_size(pace.misses + pace.was_due, MOST_MISSES);
    RELAXED_STORE(pace.has_leaked, paid || (pace.has_leaked && pace.misses < MOST_MISSES));

    size_t most = pace.misses ? max_size(outcome->scanned * pace.misses, LEAST_FOR_NOTHING)
                              : max_size(earned_by(outcome), LEAST_FOR_LEAKS);
    size_t early = max_size(outcome->scanned / COPY_GROWTH_DIVISOR, paid ? LEAST_FOR_COPY : LEAST_FOR_NOTHING);
    RELAXED_STORE(pace.headroom, outcome->concurrent && !outcome->crowded ? min_size(early, most) : most);
    // One dear collection, as when the program changes its habits, is no guide to the next.
    uint64_t wait = min_size(outcome->cost, pace.last_cost) * (paid ? COST_FACTOR : FRUITLESS_COST_FACTOR);
    pace.last_cost = outcome->cost;
    return (struct due){pace.request + most, least_near_limit(pace.has_leaked ? MOST_WORK_FOR_LEAKS : MOST_WORK),
                        pace.request + pace.headroom, now + wait};
}

static void set_idle_deadline(bool worth_repeating, uint64_t now) {
    uint64_t least = max_size((now - pace.began) * IDLE_WAIT_FACTOR, LEAST_IDLE_WAIT);
    pace.idle_wait =
        worth_repeating ? least : max_size(FRUITLESS_IDLE_FACTOR * least, min_size(2 * pace.idle_wait, MOST_IDLE_WAIT));
    RELAXED_STORE(pace.idle_deadline, now + pace.idle_wait);
}

// Whatever stood in the way may last, so the waits grow with the heap.
static struct due plan_after_skip(void) {
    size_t wait = pace.request + max_size(growth_base() / COPY_GROWTH_DIVISOR, LEAST_FOR_GARBAGE);
    return (struct due){max_size(wait, pace.request + pace.headroom), wait, SIZE_MAX, 0};
}

void pace_after(const struct outcome *outcome) {
    uint64_t now = os_now();
    bool expects_garbage = core.policy->expects_garbage;
    // What has grown since a copy was made is for the next collection.
    size_t in_use = RELAXED_LOAD(heap.in_use);
    if (!core.incremental)
        growth_restart(outcome && !outcome->concurrent ? outcome->in_use
                                                       : in_use - min_size(pace_growth_while_marking(), in_use));
    if (outcome)
        RELAXED_STORE(pace.live, outcome->scanned);
    struct due due = !outcome          ? plan_after_skip()
                     : expects_garbage ? plan_for_garbage(outcome)
                                       : plan_for_leaks(outcome, now);
    if (!core.incremental)
        growth_set_due(due);
    if (pace.hastened)
        growth_hasten(pace.hastened);
    set_clearing(pace.has_leaked);
    // A helper gives back what one collection finds while the program goes on to the next.
    RELAXED_STORE(pace.allowed_backlog, core_helpers_may_linger() ? min_size(pace.headroom, pace.live) : 0);
    size_t found = outcome ? outcome->reclaimed + outcome->unconfirmed : 0;
    set_idle_deadline(found * FRUITFUL_DIVISOR >= pace.in_use || (pace.was_due && expects_garbage), now);
    pace.request = 0;
    pace.was_due = false;
}
