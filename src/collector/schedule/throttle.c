#include "collector/schedule/throttle.h"

#include "collector/probation/probation.h"
#include "collector/schedule/growth.h"
#include "collector/schedule/pace.h"
#include "collector/schedule/room.h"
#include "collector/schedule/schedule.h"
#include "collector/snapshot/snapshot.h"
#include "platform/os.h"

// No call waits longer, whatever the disk or the copy does.
#define LONGEST_HOLD NS_PER_S
// When the collector has just fallen behind, growth is held to the speed of a disk or of a slow mark. The wait then
// rises as the square of the lag, which soon finds the speed that the collector can keep up.
#define NS_PER_BYTE 2.0

// Any thread may set these.
static struct {
    size_t paid;    // the growth that has been waited for
    uint64_t until; // when the last thread to be held may go on
} throttle;

// The work that is outstanding, as a multiple of what is allowed.
static double lag(size_t request) {
    double backlog = (double)probation_backlog() / (double)schedule_room(pace_allowed_backlog());
    double marking = snapshot_is_under_way() ? (double)(pace_growth_while_marking() + request) /
                                                   (double)schedule_room(pace_allowed_while_marking())
                                             : 0;
    return backlog > marking ? backlog : marking;
}

// What is under way may be about to make the room for it. Near a limit, to slow down is not enough: every process that
// shares the limit may be as far behind.
static bool may_not_fit(size_t request) {
    size_t outstanding = probation_backlog() + (snapshot_is_under_way() ? pace_growth_while_marking() : 0);
    return room_is_tight(request + 2 * outstanding) && (snapshot_is_under_way() || probation_is_busy());
}

bool throttle_is_needed(size_t request) {
    if (lag(request) > 1 || may_not_fit(request))
        return true;
    RELAXED_STORE(throttle.until, 0);
    return false;
}

// Threads wait one after another. If they waited side by side, enough of them would outrun any disk.
static uint64_t take_turn(uint64_t now, uint64_t delay) {
    uint64_t last = RELAXED_LOAD(throttle.until), until;
    do
        until = min_size(max_size(last, now) + delay, now + LONGEST_HOLD);
    while (!__atomic_compare_exchange_n(&throttle.until, &last, until, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED));
    return until;
}

uint64_t throttle_hold(size_t request, uint64_t now) {
    if (may_not_fit(request))
        return now + LONGEST_HOLD;
    size_t growth = growth_so_far() + request, paid = RELAXED_LOAD(throttle.paid);
    // Less is not worth a sleep.
    if (growth + LEAST_ROOM > paid && growth < paid + LEAST_ROOM)
        return 0;
    double times = lag(request);
    if (__atomic_exchange_n(&throttle.paid, growth, __ATOMIC_RELAXED) != paid || growth < paid || times <= 1)
        return 0;
    double delay = (double)min_size(growth - paid, request + 2 * LEAST_ROOM) * NS_PER_BYTE * times * times;
    return take_turn(now, delay < LONGEST_HOLD ? (uint64_t)delay : LONGEST_HOLD);
}
