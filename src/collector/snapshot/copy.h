// The marking copy: a fork of the stopped process, which can look at the heap as it was while the program goes on.
// Collections, the status and live leak checks all use it, one at a time.
//
// A copy can come to cost every private page of the process, as the program writes to them. So it starts only if the
// service has that much room, is the OOM killer's first choice, and ends itself when the room goes.
//
// Everything here needs the collector's lock.
#ifndef GLEANER_COLLECTOR_SNAPSHOT_COPY_H
#define GLEANER_COLLECTOR_SNAPSHOT_COPY_H

#include <stdbool.h>

enum copy_state {
    COPY_NONE,
    COPY_RUNNING,
    COPY_DONE,   // the examiner has returned
    COPY_AGAIN,  // it was not called, but another try is likely to do better
    COPY_FAILED, // it was not called, or was cut short: see `failure`
};

// Its user's record of one try. It starts as zero, and stays in place while the copy runs.
struct copy {
    enum copy_state state;
    const char *failure;
    bool lacks_heap; // the last copy did, as the program has told the kernel to leave a block out of forks
};

// Looks at the heap, with process_mark_roots or process_each_root for the roots: those of memory that a fork does not
// copy are among them. In a copy, it has no descriptor of the program's, and only what it writes to memory from
// helper_shared_memory is seen by the program.
typedef void copy_examiner(void *context, bool in_copy);

// Why no copy should be made now, or NULL.
const char *copy_obstacle(void);
// Whether one is running, for any user.
bool copy_is_running(void);

// These two are called in a pause, and set the state. The first fails if there is an obstacle. The second then calls
// the examiner in the pause instead, except in incremental mode. Only the second's copy keeps the program's shared
// mappings of files, which a leak check measures.
void copy_start(struct copy *copy, copy_examiner *examine, void *context);
void copy_examine(struct copy *copy, copy_examiner *examine, void *context);
// The same without a try at a copy.
void copy_examine_in_pause(struct copy *copy, copy_examiner *examine, void *context);

// Brings the state up to date, and reaps the copy if it has ended. A fork's child finds that its parent's has failed.
enum copy_state copy_poll(struct copy *copy);
// Kills the copy if it is running, and waits.
void copy_end(struct copy *copy);

#endif
