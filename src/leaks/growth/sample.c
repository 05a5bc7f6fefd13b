#include "leaks/growth/sample.h"

#include "collector/collector.h"
#include "heap/size_class.h"
#include "leaks/capture.h"
#include "leaks/delivery/delivery.h"
#include "leaks/depot.h"
#include "leaks/fork.h"
#include "leaks/growth/estimate.h"
#include "leaks/growth/gap.h"
#include "leaks/growth/live.h"
#include "leaks/growth/random.h"
#include "leaks/growth/standing.h"
#include "leaks/note.h"
#include "leaks/resources/resources.h"
#include "leaks/roots.h"
#include "leaks/stacks.h"
#include "leaks/unwind/modules.h"

#include <errno.h>

// Unless the user has chosen a gap, it is this and its doublings.
#define LEAST_GAP (16 * KB)

// An interpreter has no end of different stacks, and each is kept for good. So they get shorter as they get more.
enum { SITES_AT_FULL_DEPTH = 1 << 13, SITES_AT_MIDDLE_DEPTH = 1 << 15, MIDDLE_DEPTH = 12, LEAST_DEPTH = 4 };

_Static_assert(GAP_MOST_DOUBLINGS < NOTE_FREED_BY >> NOTE_SLACK_BITS, "a note has room for the doublings");

THREAD_LOCAL ptrdiff_t sample_countdown;
size_t sample_all_from; // 0 until sampling begins, so that nothing is counted before the gap is known

static struct {
    // Constant after the start.
    void (*divert)(void);
    size_t least_gap;
    bool late;

    uint64_t began_at; // set once
    struct gap gap;
} sampler;

// No object spans two samples, as no gap is under half the mean. A large object may grow in place, unseen by the
// countdown, so with the user's gap each of those is sampled too.
static size_t all_from(unsigned doublings) {
    return min_size(sampler.least_gap / 2, MAX_SMALL / 2) << doublings;
}

void sample_start(const struct options *options, void (*divert)(void)) {
    int program_errno = errno;
    sampler.late = !options->sample;
    sampler.least_gap = sampler.late ? LEAST_GAP : min_size(options->sample, PTRDIFF_MAX / 2);
    stacks_start();
    fork_start(options->mode);
    PUBLISH(sampler.divert, divert);
    live_start(true);
    if (sampler.late) {
        capture_prepare();
        delivery_start_for_requests(options);
    } else {
        capture_start();
        modules_record_all();
        delivery_start(options);
        leak_roots_start();
        standing_start(NOTICE_WATCHED);
        sample_begin();
        live_advertise();
    }
    errno = program_errno;
}

bool sample_begin(void) {
    if (!PUBLISHED(sampler.divert) || sample_began_at() ||
        !__atomic_compare_exchange_n(&sampler.began_at, &(uint64_t){0}, max_size(os_now(), 1), false, __ATOMIC_ACQ_REL,
                                     __ATOMIC_RELAXED))
        return false;
    estimate_begin();
    RELAXED_STORE(sample_all_from, all_from(0));
    resources_track(TRACK_SAMPLE);
    sampler.divert();
    return true;
}

uint64_t sample_began_at(void) {
    return PUBLISHED(sampler.began_at);
}

bool sample_began_late(void) {
    return sampler.late;
}

size_t sample_gap(void) {
    return sampler.least_gap << gap_doublings(&sampler.gap);
}

// Gaps vary by half the mean either way: enough that no pattern of allocation keeps in step with them, and little
// enough that a site's share settles quickly. What a request overshoots is carried into the next gap. Returns false at
// a thread's first request, which runs the countdown out only because it begins at 0. Otherwise *doublings becomes
// that of the gap which has just ended.
static bool restart_countdown(unsigned *doublings) {
    static THREAD_LOCAL bool begun;
    static THREAD_LOCAL unsigned drawn_with;
    size_t gap = sampler.least_gap << *doublings;
    if (!begun) {
        begun = true;
        drawn_with = *doublings;
        sample_countdown += (ptrdiff_t)random_below(gap);
        if (sample_countdown >= 0)
            return false;
    }
    sample_countdown += (ptrdiff_t)(gap / 2 + random_below(gap + 1));
    unsigned ended = drawn_with;
    drawn_with = *doublings;
    *doublings = ended;
    return true;
}

uint32_t sample_capture(void) {
    uint32_t sites = sampler.late ? depot_site_count() : 0;
    return capture_site_warily(sites < SITES_AT_FULL_DEPTH     ? CAPTURE_DEFAULT_DEPTH
                               : sites < SITES_AT_MIDDLE_DEPTH ? MIDDLE_DEPTH
                                                               : LEAST_DEPTH);
}

static void write_note(void *pointer, size_t requested, uint32_t site, unsigned doublings) {
    size_t size;
    note_write(pointer, requested, site, false);
    note_at(pointer, &size)->slack |= doublings << NOTE_SLACK_BITS;
}

// The countdown charges a byte more than was asked for.
static double weight_of(size_t requested, unsigned doublings) {
    return requested >= all_from(doublings) ? 1 : (double)(sampler.least_gap << doublings) / (double)(requested + 1);
}

double sample_weight(const struct object *object) {
    const struct note *note = note_of(object);
    return note_is_in_transit(note) ? 0 : weight_of(requested_size(object), note->slack >> NOTE_SLACK_BITS);
}

static void count_allocated(uint32_t site, double weight, size_t bytes) {
    if (site && bytes)
        __atomic_fetch_add(&depot_site_numbered(site)->allocated, (uint64_t)(weight * (double)bytes), __ATOMIC_RELAXED);
}

void *sample_allocate(size_t requested, size_t size, size_t alignment, unsigned kind, bool clear) {
    capture_start_late();
    unsigned doublings = gap_doublings(&sampler.gap);
    bool sampled = sample_began_at() && (requested >= all_from(doublings) || restart_countdown(&doublings));
    uint32_t site = sampled ? sample_capture() : 0;
    void *pointer = NULL;
    if (requested <= PTRDIFF_MAX)
        pointer = collector_allocate(size, alignment, sampled ? kind + SAMPLED_KIND : kind, clear);
    if (!pointer)
        errno = ENOMEM;
    if (!pointer || !sampled)
        return pointer;
    write_note(pointer, requested, site, doublings);
    count_allocated(site, weight_of(requested, doublings), requested);
    if (sampler.late) {
        gap_count_sample(&sampler.gap);
        RELAXED_STORE(sample_all_from, all_from(gap_doublings(&sampler.gap)));
    }
    return pointer;
}

void sample_resized(const struct object *before, size_t requested) {
    void *pointer = before->start;
    size_t size;
    if (!(unit_at((uintptr_t)pointer)->kind & SAMPLED_KIND))
        return;
    struct note note = *note_at(pointer, &size);
    unsigned doublings = note.slack >> NOTE_SLACK_BITS;
    write_note(pointer, requested, note.site, doublings);
    count_allocated(note.site, weight_of(requested, doublings), size - min_size(size, before->size));
}

void sample_on_lost(const struct object *object) {
    estimate_add_lost(object);
    uint32_t site = note_of(object)->site;
    if (site)
        depot_site_numbered(site)->lost += (uint64_t)(sample_weight(object) * (double)requested_size(object));
}
