// Roots that are not in a copy: shared memory, which goes on changing, and what the program has asked a fork to leave
// out or wipe. They are read in the pause. Only the copy can find out cheaply which mappings are of the second sort, so
// when it meets a new one it gives up and tells the program, which tries again.
#ifndef GLEANER_COLLECTOR_SNAPSHOT_UNCOPIED_H
#define GLEANER_COLLECTOR_SNAPSHOT_UNCOPIED_H

#include <stddef.h>
#include <stdint.h>

// The private memory that a fork leaves out or wipes.
enum { MOST_UNCOPIED = 256 };
struct uncopied {
    struct range {
        uintptr_t begin, end;
    } ranges[MOST_UNCOPIED];
    size_t count;
};

enum uncopied_verdict {
    UNCOPIED_UNKNOWN,
    UNCOPIED_READ,   // all that the copy lacks was read in the pause
    UNCOPIED_UNREAD, // some was not, as the program did not know of it
    UNCOPIED_HEAP,   // it lacks part of the heap, or more ranges than can be listed
};

// In the pause: keeps every pointer that lies in memory which the copy will not have as it is now.
const char *uncopied_read(void);
// In the copy, before it reads its own mappings: lists what it lacks. *failure is NULL only with UNCOPIED_READ.
enum uncopied_verdict uncopied_check(struct uncopied *uncopied, const char **failure);
// Then: makes the pointers that were kept stand in for that memory among the roots.
const char *uncopied_enter_copy(void);
// Back in the program: what to read next time.
void uncopied_learn(const struct uncopied *uncopied);

#endif
