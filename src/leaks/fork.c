#include "leaks/fork.h"

#include "leaks/audit.h"
#include "leaks/capture.h"
#include "leaks/live.h"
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

static void in_parent(void) {
    capture_after_fork(false);
}

static void in_child(void) {
    capture_after_fork(true);
    watched_process = os_process_id();
    if (mode == MODE_AUDIT) {
        audit_after_fork();
        return;
    }
    live_after_fork();
    const char *failure = NULL;
    if (heap.in_use > LARGEST_HEAP_TO_SORT || leak_roots_enter(FROM_PROGRAM, NULL, 0, ignore_lost, &failure) || failure)
        fork_generation = (fork_generation + 1) % bit(GENERATION_BITS);
}

void fork_start(enum mode chosen) {
    mode = chosen;
    watched_process = os_process_id();
    pthread_atfork(capture_before_fork, in_parent, in_child);
}

bool fork_is_watched(void) {
    return watched_process && watched_process == os_process_id();
}
