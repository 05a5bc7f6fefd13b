#include "leaks/fork.h"

#include "leaks/also/also.h"
#include "leaks/audit/audit.h"
#include "leaks/capture.h"
#include "leaks/endings/fatal.h"
#include "leaks/growth/estimate.h"
#include "leaks/growth/live.h"
#include "leaks/growth/standing.h"
#include "leaks/note.h"
#include "leaks/resources/resources.h"
#include "leaks/roots.h"
#include "leaks/trace.h"
#include "platform/os.h"

#include <pthread.h>

// Up to this size, a child finds which blocks are lost already, and so can still report one that it inherits and then
// loses. Beyond it that would make fork slow, and all that it inherits is ignored.
#define LARGEST_HEAP_TO_SORT (16 * MB)

unsigned fork_generation;
static enum mode mode;
static int watched_process;

static void ignore_lost(void *failure) {
    *(const char **)failure = trace_ignore_lost();
}

static bool only_samples(void) {
    return mode != MODE_LEAKS && mode != MODE_AUDIT;
}

static void before_fork(void) {
    capture_before_fork(only_samples());
}

static void in_parent(void) {
    capture_after_fork(only_samples(), false);
}

static void disown_parents_leaks(void) {
    const char *failure = NULL;
    if (heap.in_use > LARGEST_HEAP_TO_SORT ||
        leak_roots_enter((struct vantage){.from = FROM_PROGRAM}, ignore_lost, &failure) || failure)
        fork_generation = (fork_generation + 1) % bit(GENERATION_BITS);
}

static void in_child(void) {
    capture_after_fork(only_samples(), true);
    standing_after_fork();
    fatal_after_fork();
    live_after_fork();
    resources_after_fork();
    also_after_fork();
    if (mode == MODE_AUDIT)
        audit_after_fork();
    else if (only_samples())
        estimate_after_fork();
    else if (standing_get() == NOTICE_WATCHED)
        disown_parents_leaks();
    // Only now: a check that a signal asked for any sooner would blame the child for its parent's leaks.
    watched_process = os_process_id();
}

void fork_start(enum mode chosen) {
    mode = chosen;
    watched_process = os_process_id();
    pthread_atfork(before_fork, in_parent, in_child);
}

bool fork_is_watched(void) {
    return watched_process && watched_process == os_process_id();
}
