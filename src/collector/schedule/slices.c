#include "collector/schedule/slices.h"

#include "collector/schedule/growth.h"
#include "collector/schedule/schedule.h"
#include "collector/trains/trains.h"
#include "collector/trains/tuning.h"
#include "heap/page_heap.h"
#include "platform/os.h"

struct tuning tuning = {
    .nursery = ADAPTIVE,
    .tenuring = ADAPTIVE,
    .trains_per_lap = 12,
    .least_train = MB,
    .lap_rate = 4,
    .least_for_tracer = 2 * MB, // about a millisecond's work
    .back_stop = true,
};

// Below the least, a collection's fixed costs outweigh its work. Above the most, the labels alone take a whole pause.
#define MIN_NURSERY (1 * MB)
#define MAX_NURSERY (64 * MB)
// In between, the nursery may add this much to the heap, and this share of it.
#define SMALL_HEAP_NURSERY (3 * MB)
enum { NURSERY_SHARE = 32 };
// While a program that frees shows no leak, it may grow as much between looks as it does in the default mode.
#define QUIET_NURSERY (32 * MB)
// Allocation between two pauses while there is work to catch up on: about a tenth of a millisecond's.
#define QUANTUM (128 * KB)
// A heap smaller than this is not paced by promotion, which would have it collected all the time.
#define MIN_OLD (4 * MB)
// Steps that are behind by less than this never lengthen a pause.
#define MIN_ALLOWANCE (16 * MB)
#define MAX_BUDGET (3600 * NS_PER_S) // keeps the arithmetic from overflowing
enum {
    MAX_OVERRUN = 1000,       // likewise
    MAX_DOUBLINGS = 16,       // likewise
    NURSERY_ADJUSTMENT = 16,  // it changes by this share at a time, so one odd pause hardly moves it
    NURSERY_PER_FIXED_NS = 4, // bytes: even the fastest programs take twice that long to allocate them
    ALLOWANCE_SHARE = 8,      // of the heap: when collection is this far behind, pauses are twice as long
    TRACER_SLACK_SHARE = 16,  // and when it is this far behind, they begin to help the tracer
    MAX_QUANTA = 4,           // between long pauses; more would give a minor collection too much to catch up with
    MAX_PUT_OFF = 64,         // quanta that cover a scheduler's time slice, for which the tracer may have to wait
    FRUITFUL_SHARE = 32,      // a step paid if it found this share of what it condemned
    LEAKING_SHARE = 8,        // and a minor collection, this share of the growth, as in the default mode
    DECAY_SHARE = 16,         // old objects die even if nothing is promoted, so this share of all growth is owed too
    AGED_PER_NURSERY = 2,     // with less, structures bigger than the nursery board while they are being built
    FACE_SHARE = 4,           // of the budget: the most that ageing may cost a face in each minor collection
};

// Under the collector's lock.
static struct {
    uint64_t budget;
    unsigned put_off;    // times in a row
    enum task last_task; // of the last pause

    size_t nursery;
    size_t minor_at;                 // growth_allocated() at the last minor collection
    size_t tried_at;                 // and at the first try at the present one
    unsigned tries;                  // at the present one
    unsigned outruns;                // tries at it that the program outran
    bool quiet;                      // the program frees, and neither the last step nor a recent minor collection paid
    size_t unpaid;                   // growth since a minor collection last paid
    uint64_t asking_time, face_time; // the latest: see struct minor

    ptrdiff_t debt;   // bytes that steps have yet to move
    size_t step_at;   // growth_allocated() when the last step began
    size_t width;     // the least number of trains for the next step
    size_t lap;       // bytes condemned in this lap
    size_t fruitless; // bytes condemned since a step last found garbage; 0 wherever garbage is expected
} slices = {.nursery = 2 * MIN_NURSERY};

static size_t usual_nursery(void) {
    return tuning.nursery == ADAPTIVE ? slices.nursery : (size_t)tuning.nursery;
}

// The growth that calls for a minor collection, far from any limit.
static size_t nursery(void) {
    size_t quiet = min_size(max_size(growth_base(), QUIET_NURSERY), MAX_NURSERY);
    return max_size(slices.quiet ? quiet : 0, usual_nursery());
}

static void set_due_when_nursery_is_full(void) {
    growth_set_due((struct due){nursery(), usual_nursery(), SIZE_MAX, 0});
}

void slices_start(void) {
    growth_restart(RELAXED_LOAD(heap.in_use));
    slices.minor_at = slices.step_at = growth_allocated();
    slices.tries = slices.outruns = 0;
    slices.debt = 0;
    slices.width = 1;
    slices.quiet = !core.policy->expects_garbage;
    slices.unpaid = QUIET_NURSERY;
    slices.fruitless = slices.quiet ? SIZE_MAX / 2 : 0;
    set_due_when_nursery_is_full();
}

void slices_set_budget(uint64_t budget) {
    slices.budget = min_size(budget, MAX_BUDGET);
}

size_t slices_pauses_missed(void) {
    size_t due = min_size(growth_due_at_allocated(), slices.minor_at + usual_nursery());
    return (growth_allocated() - min_size(due, growth_allocated())) / (MAX_QUANTA * QUANTUM);
}

bool slices_put_off(void) {
    growth_set_due_after_allocating(QUANTUM);
    return ++slices.put_off <= MAX_PUT_OFF;
}

bool slices_are_under_way(void) {
    return slices.tries || step.phase != STEP_NONE;
}

static enum task choose(bool eager) {
    if (core.marker && mark_stack_has_work(&core.marker->stack))
        return TASK_ADVANCE;
    // Eager calls serve new objects and the step in turn.
    bool invited = eager && growth_allocated() != slices.minor_at && slices.last_task != TASK_MINOR;
    if (slices.tries || invited || growth_so_far() >= max_size(schedule_room(nursery()), usual_nursery()) ||
        step.phase == STEP_NONE)
        return TASK_MINOR;
    if (step_has_work() || step.phase == STEP_PAGES || step.phase == STEP_RECLAIM)
        return TASK_ADVANCE;
    return step.phase == STEP_ROOTS ? TASK_ROOTS : TASK_MINOR;
}

enum task slices_choose(bool eager) {
    slices.put_off = 0;
    return slices.last_task = choose(eager);
}

// Asking for the dirty pages of a big heap takes time however few there are, so a minor collection may work for
// half as long again. The cap, a nanosecond for each kilobyte, is twice the usual cost: one odd measurement must not
// make a long pause.
static uint64_t minor_allowance(void) {
    return min_size(slices.asking_time, heap.mapped / KB) / 2;
}

// If the program outruns the collector, pauses lengthen: in its allocation, lest memory grow without bound, and in its
// writes, lest a minor collection never end.
uint64_t slices_budget(enum task task) {
    size_t allowance = max_size(RELAXED_LOAD(heap.in_use) / ALLOWANCE_SHARE, MIN_ALLOWANCE);
    size_t behind = (slices.tries ? growth_allocated() - slices.tried_at : 0) +
                    (slices.debt > 0 ? (size_t)slices.debt / tuning.lap_rate : 0);
    size_t overrun = min_size(behind / allowance, MAX_OVERRUN);
    size_t factor = 1 + overrun * overrun;
    if (task != TASK_MINOR)
        return slices.budget * factor;
    return slices.budget * max_size(factor, bit(slices.outruns)) + minor_allowance();
}

// A face looks through all its records, not only the new ones, in a collection that condemns aged objects.
struct minor slices_minor(void) {
    if (slices.tries++ == 0)
        slices.tried_at = growth_allocated();
    bool may_age = !slices.quiet && slices.face_time <= slices.budget / FACE_SHARE;
    return (struct minor){.tries = slices.tries,
                          .growth = growth_so_far(),
                          .spares_nursery = slices.tries == 1 && !slices.quiet,
                          .room_for_aged = may_age ? usual_nursery() * AGED_PER_NURSERY : 0};
}

// The nursery is as big as can usually be collected in one pause: it aims at between six and seven eighths of one.
// But where every collection has much to scan whatever the nursery's size, a small one only makes long pauses frequent.
static void resize_nursery(const struct minor *minor) {
    uint64_t budget = slices.budget + minor_allowance();
    size_t amortised = min_size(minor->fixed_time * NURSERY_PER_FIXED_NS, heap.in_use / 2);
    size_t most = min_size(heap.in_use / NURSERY_SHARE + SMALL_HEAP_NURSERY, MAX_NURSERY);
    bool too_long = minor->tries > 1 || minor->marking_time > budget * 7 / 8;
    size_t change = slices.nursery / NURSERY_ADJUSTMENT;
    if (slices.nursery < amortised)
        slices.nursery += change;
    else if (too_long || slices.nursery > most)
        slices.nursery = max_size(slices.nursery - change, MIN_NURSERY);
    else if (minor->marking_time < budget * 6 / 8)
        slices.nursery = min_size(slices.nursery + change, most);
}

// Enough of the oldest trains to hold what has been promoted and not yet paid for.
static size_t width_for_debt(void) {
    size_t owed = slices.debt > 0 ? (size_t)slices.debt / tuning.lap_rate : 0;
    size_t width = 0;
    for (; width < trains.count && trains.bytes[trains.order[width]] <= owed; width++)
        owed -= trains.bytes[trains.order[width]];
    return width;
}

static void begin_step_if_due(bool eager) {
    // A program that counts on collection may be waiting for a finaliser, however small its heap. It gets a step for
    // each MIN_OLD bytes that it allocates, and a debt of one byte keeps that step going to its end.
    if (growth_base() < MIN_OLD) {
        bool overdue = core.policy->expects_garbage && growth_allocated() - slices.step_at >= MIN_OLD;
        slices.debt = overdue || step.phase != STEP_NONE;
    }
    if (step.phase != STEP_NONE || slices.tries || (!eager && slices.debt <= 0))
        return;
    step_begin(tuning.back_stop ? max_size(slices.width, width_for_debt()) : 1);
    slices.step_at = growth_allocated();
}

// What outlives the nursery is measured as the heap's growth, not as what boarded. That takes off what the program has
// freed, and takes in old objects that have grown where they are. What waits for probation is no work for the steps.
static void run_up_debt(const struct minor *minor) {
    ptrdiff_t promoted = (ptrdiff_t)(heap.in_use - growth_base() - minor->for_probation);
    // A program that frees may never leak, so after a whole lap that found nothing its heap is taken to be filling.
    bool filling = slices.fruitless > trains_bytes();
    ptrdiff_t rate = filling ? 1 : tuning.lap_rate;
    // A heap that shrinks pays off debt, but earns no credit.
    ptrdiff_t least = slices.debt < 0 ? slices.debt : 0;
    slices.debt += promoted * rate + (ptrdiff_t)(minor->found / DECAY_SHARE);
    if (slices.debt < least)
        slices.debt = least;
}

// A structure that runs from new to old rolls forward one train a step, and is traced each time. Condemning twice as
// many trains each time makes that a few tracings; the limit, all of them, is the back-stop.
static void choose_width(void) {
    bool rolled = trains.bytes[trains.order[0]] - step.next_bytes > step.condemned_bytes / 2 && !step.whole;
    slices.width = rolled ? 2 * step.width : 1;
}

void slices_after_minor(const struct minor *minor, bool eager) {
    if (minor->asking_time)
        slices.asking_time = minor->asking_time;
    if (minor->face_time)
        slices.face_time = minor->face_time;
    slices.outruns += minor->outrun && slices.outruns < MAX_DOUBLINGS;
    if (!minor->completed)
        return;
    if (minor->growth >= usual_nursery() && !slices.quiet)
        resize_nursery(minor);
    run_up_debt(minor);
    // One small nursery may hold a single big block that is still in use, so it proves nothing alone.
    slices.unpaid = minor->found > minor->growth / LEAKING_SHARE ? 0 : slices.unpaid + minor->growth;
    slices.quiet = slices.unpaid >= QUIET_NURSERY && slices.fruitless;
    slices.tries = slices.outruns = 0;
    growth_restart(heap.in_use);
    slices.minor_at = growth_allocated();
    if (minor->ended_step)
        choose_width();
    begin_step_if_due(eager);
}

void slices_after_reclaim(size_t bytes) {
    schedule_discount(bytes, 0);
    if (step.phase != STEP_NONE)
        return;
    size_t found = step.reclaim.reclaimed + step.reclaim.unconfirmed;
    bool paid = core.policy->expects_garbage || found > step.condemned_bytes / FRUITFUL_SHARE;
    slices.fruitless = paid ? 0 : slices.fruitless + step.condemned_bytes;
    // False pointers are noticed as their pages are scanned, which takes a lap.
    slices.lap += step.condemned_bytes;
    if (slices.lap >= trains_bytes()) {
        blacklist_expire();
        slices.lap = 0;
    }
    begin_step_if_due(false);
}

struct urgency slices_settle(void) {
    slices.debt -= (ptrdiff_t)trains.moved;
    trains.moved = 0;
    if (slices.tries || step.phase == STEP_RECLAIM || mark_stack_has_work(&core.marker->stack))
        return (struct urgency){true, true};
    if (step.phase == STEP_NONE)
        return (struct urgency){false, false};
    // Closing a step takes a minor collection, which is worth bringing forward only when the steps are well behind.
    // After a quiet nursery's time, so many pages are dirty that it never is.
    bool closing = step.phase == STEP_CLOSING && !step_has_work();
    if (closing && slices.quiet)
        return (struct urgency){false, false};
    size_t tolerated = closing ? step.condemned_bytes / 2 : 0;
    size_t slack = heap.in_use / TRACER_SLACK_SHARE * tuning.lap_rate;
    return (struct urgency){slices.debt > (ptrdiff_t)tolerated, slices.debt > (ptrdiff_t)slack};
}

void slices_next(bool soon, uint64_t length) {
    // Where the parts that cannot be sliced make pauses long, they also come less often.
    size_t quanta = max_size(min_size(length / max_size(slices_budget(TASK_ADVANCE), 1), MAX_QUANTA), 1);
    if (soon)
        growth_set_due_after_allocating(quanta * QUANTUM);
    else
        set_due_when_nursery_is_full();
}

// Whatever stood in the way may last, so the wait doubles.
void slices_back_off(void) {
    growth_set_due_after_allocating(max_size(nursery(), growth_allocated() - slices.minor_at));
}
