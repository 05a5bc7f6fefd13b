// What the copy tells the program, in memory that they share.
#ifndef GLEANER_COLLECTOR_SNAPSHOT_FINDINGS_H
#define GLEANER_COLLECTOR_SNAPSHOT_FINDINGS_H

#include "collector/core.h"
#include "platform/helpers/worker.h"

// Memory that a fork leaves out or wipes. It has to be read in the pause, like shared memory.
enum { MOST_UNCOPIED = 256 };
struct uncopied {
    struct range {
        uintptr_t begin, end;
    } ranges[MOST_UNCOPIED];
    size_t count;
};

enum copy_result {
    COPY_UNFINISHED,
    COPY_FAILED,     // see `failure`
    COPY_UNINFORMED, // it lacks memory that the program did not know to read for it: see `uncopied`
    COPY_FINISHED,
};

// Until the copy has ended, it alone writes here. It stores `result` last.
struct findings {
    struct worker worker;
    enum copy_result result;
    const char *failure;
    struct uncopied uncopied;
    size_t scanned, overflows;
    uint64_t marking_time;
    size_t chunks;
    size_t count, capacity;
    // For each of `chunks` its blacklist, and then a record for each block in which something has changed: a word with
    // its unit and its number of windows, and for each window a word of lost slots and a word of revived ones.
    uint64_t words[];
};

// uncopied.c
// In the pause: keeps every pointer that lies in memory which the copy will not have as it is now.
const char *uncopied_read(void);
// In the copy, before it reads its own mappings: lists what it lacks. Sets the result if marking cannot go on.
bool uncopied_check(struct findings *findings);
void uncopied_mark(struct marker *marker);
// Back in the program: what to read next time.
void uncopied_learn(const struct uncopied *uncopied);

// findings.c
// In the pause. NULL if there is no memory.
struct findings *findings_make(void);
void findings_free(struct findings *findings);
// In the copy: marks, and records the result.
void findings_gather(struct findings *findings);
// With the world stopped: applies the records from *cursor on, for as long as `deadline` allows. True at the end.
bool findings_apply(const struct findings *findings, size_t *cursor, struct reclaim *reclaim, uint64_t deadline);

#endif
