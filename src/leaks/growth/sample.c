#include "leaks/growth/sample.h"

#include "collector/collector.h"
#include "heap/size_class.h"
#include "leaks/capture.h"
#include "leaks/delivery/delivery.h"
#include "leaks/fork.h"
#include "leaks/growth/estimate.h"
#include "leaks/growth/live.h"
#include "leaks/growth/random.h"
#include "leaks/growth/standing.h"
#include "leaks/note.h"
#include "leaks/roots.h"
#include "leaks/stacks.h"
#include "leaks/unwind/modules.h"

#include <errno.h>

THREAD_LOCAL ptrdiff_t sample_countdown;
size_t sample_all_from; // 0 until the start, so that nothing is counted before the gap is known

static size_t gap; // the mean; 0 until the start

void sample_start(const struct options *options) {
    int program_errno = errno;
    noted_kind = SAMPLED_KIND;
    capture_start();
    stacks_start();
    modules_record_all();
    delivery_start(options);
    leak_roots_start();
    standing_start(NOTICE_WATCHED);
    fork_start(options->mode);
    size_t chosen = min_size(options->sample, PTRDIFF_MAX / 2);
    estimate_start(chosen);
    // No object spans two samples, as no gap is under half the mean. A large object may grow in place, unseen by the
    // countdown, so each of those is sampled too.
    sample_all_from = min_size(chosen / 2, MAX_SMALL / 2);
    PUBLISH(gap, chosen);
    live_start(true);
    errno = program_errno;
}

// Gaps vary by half the mean either way: enough that no pattern of allocation keeps in step with them, and little
// enough that a site's share settles quickly. What a request overshoots is carried into the next gap. Returns false at
// a thread's first request, which runs the countdown out only because it begins at 0.
static bool restart_countdown(void) {
    static THREAD_LOCAL bool begun;
    if (!begun) {
        begun = true;
        sample_countdown += (ptrdiff_t)random_below(gap);
        if (sample_countdown >= 0)
            return false;
    }
    sample_countdown += (ptrdiff_t)(gap / 2 + random_below(gap + 1));
    return true;
}

void *sample_allocate(size_t requested, size_t size, size_t alignment, bool clear) {
    bool sampled = PUBLISHED(gap) && (requested >= sample_all_from || restart_countdown());
    uint32_t site = sampled ? capture_site_warily(CAPTURE_DEFAULT_DEPTH) : 0;
    void *pointer = NULL;
    if (requested <= PTRDIFF_MAX)
        pointer = collector_allocate(size, alignment, sampled ? SAMPLED_KIND : 0, clear);
    if (!pointer)
        errno = ENOMEM;
    else if (sampled)
        note_write(pointer, requested, site, false);
    return pointer;
}

void sample_on_lost(const struct object *object) {
    if (gap)
        estimate_add_lost(object);
}
