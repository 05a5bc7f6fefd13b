#include "collector/schedule/room.h"

#include "base/assert.h"
#include "collector/probation/probation.h"
#include "collector/schedule/schedule.h"
#include "collector/stats.h"
#include "heap/heap.h"
#include "platform/limits/limits.h"
#include "platform/os.h"

// A process with a smaller heap never reads the limits: it could give back too little to matter.
#define FIRST_LOOK (4 * MB)
// A look takes a tenth of a millisecond. So one costs a heap that is changing a thousandth of its time, or near a limit
// a fiftieth.
#define USUAL_LOOK_INTERVAL (100 * NS_PER_MS)
#define LEAST_LOOK_INTERVAL (5 * NS_PER_MS)
// A share of each limit is held in reserve for what grows between two looks, and outside the heap. It need be no more
// than a busy service can fill in the usual interval.
#define MOST_RESERVE (128 * MB)
enum {
    RESERVE_DIVISOR = 16,
    // A worker's mark takes private copies of the labels that it shares, a 32nd of a heap of small objects, and eight
    // workers may mark at once. So this share of what it inherited is held back too, up to twice the usual share.
    SHARED_DIVISOR = 4,
    // The heap changes by at most this share of the room between looks, so that dozens of processes can do so at once.
    LOOK_DIVISOR = 32,
    // A process collects once it has grown by half of what is left, and lets a third wait: what it loses may stay for
    // two collections.
    GROWTH_DIVISOR = 2,
    WAITING_DIVISOR = 3,
    // To reuse lost objects without probation is a risk, and gains too little if they are less of the heap than this.
    // What a worker shares with its master is no part of that, as the cgroup is charged for it once.
    STUCK_DIVISOR = 7,
};

// At the last look. Written under the collector's lock, and read without it.
static struct {
    size_t ceiling; // the value of heap.used at which only the reserve is left
    size_t reserve; // 0 unless the limit is a cgroup's
    size_t used;
    size_t inherited; // heap.used when the process was forked
    uint64_t time;    // 0 before the first
} look = {.ceiling = SIZE_MAX};

static size_t left_below(size_t ceiling) {
    return ceiling - min_size(RELAXED_LOAD(heap.used), ceiling);
}

size_t room_left(void) {
    size_t limit = RELAXED_LOAD(heap.limit);
    return left_below(min_size(RELAXED_LOAD(look.ceiling), limit ? limit : SIZE_MAX));
}

bool room_is_tight(size_t bytes) {
    return bytes >= room_left() / GROWTH_DIVISOR;
}

size_t schedule_room(size_t wanted) {
    return min_size(wanted, max_size(room_left() / WAITING_DIVISOR, LEAST_ROOM));
}

bool schedule_is_short_of_memory(void) {
    size_t lost = RELAXED_LOAD(stats.lost_resident);
    size_t stuck = lost - min_size(probation_backlog(), lost);
    size_t left = left_below(RELAXED_LOAD(look.ceiling));
    size_t used = RELAXED_LOAD(heap.used), own = used - min_size(RELAXED_LOAD(look.inherited), used);
    return left < min_size(RELAXED_LOAD(look.reserve), stuck) && stuck > max_size(own / STUCK_DIVISOR, MB);
}

// A request that would not fit anyway may be for address space that the program will never touch.
bool room_is_held_by_lost(size_t request) {
    size_t left = left_below(RELAXED_LOAD(look.ceiling));
    return RELAXED_LOAD(look.reserve) && request > left && request - left <= RELAXED_LOAD(stats.lost_resident);
}

bool room_is_stale(size_t request, uint64_t now) {
    size_t used = RELAXED_LOAD(heap.used), before = RELAXED_LOAD(look.used);
    size_t change = max_size(used, before) - min_size(used, before) + request;
    uint64_t age = now - RELAXED_LOAD(look.time);
    if (used + request < FIRST_LOOK || change < LEAST_ROOM || age < LEAST_LOOK_INTERVAL)
        return false;
    return age >= USUAL_LOOK_INTERVAL || change >= room_left() / LOOK_DIVISOR;
}

void room_after_fork(void) {
    RELAXED_STORE(look.inherited, heap.used);
}

void room_look(uint64_t now) {
    struct memory_limits limits = limits_memory();
    size_t reserve = min_size(limits.limit / RESERVE_DIVISOR, MOST_RESERVE);
    size_t used = RELAXED_LOAD(heap.used), idle = RELAXED_LOAD(heap.idle);
    // Idle pages are charged already, and cost nothing to fill again.
    size_t most = used + idle + min_size(limits.room, PTRDIFF_MAX);
    size_t for_labels = min_size(look.inherited / SHARED_DIVISOR, limits.limit / (RESERVE_DIVISOR / 2));
    RELAXED_STORE(look.ceiling, most - min_size(reserve + for_labels, most));
    RELAXED_STORE(look.reserve, limits.is_cgroups ? reserve : 0);
    RELAXED_STORE(look.used, used);
    RELAXED_STORE(look.time, now);
    // Rule 4: the heap counts on no more than the whole service has left, and gives way before that is gone.
    ASSERT(look.ceiling <= used + idle || look.ceiling - (used + idle) + reserve <= limits.room);
}
