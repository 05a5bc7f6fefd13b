// Calls that released a block wrongly. Each is remembered for every later check, since a later one replaces an earlier.
#ifndef GLEANER_LEAKS_ALSO_BAD_CALLS_H
#define GLEANER_LEAKS_ALSO_BAD_CALLS_H

#include "leaks/groups.h"

// A site is 0 where it is not known.
struct bad_call {
    enum group_kind kind; // GROUP_BAD_CALL or GROUP_MISMATCH
    uint32_t site, freed_at, allocated_at;
    size_t bytes;
    const char *cause; // a constant string
};

void bad_call_add(struct groups *groups, const struct bad_call *call);
void bad_call_remember(const struct bad_call *call);

// With the world stopped.
void bad_calls_add_all(struct groups *groups);
void bad_calls_after_fork(void);

#endif
