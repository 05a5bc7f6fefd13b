// The result of a check: blocks tallied by kind, by site, and by the chain of sites that holds them.
#ifndef GLEANER_LEAKS_GROUPS_H
#define GLEANER_LEAKS_GROUPS_H

#include "findings/findings.h"

#include <stddef.h>

// Zero is empty. One thread at a time.
//   - items[1..count] are in use, and each one's holder comes before it.
//   - `slots` has 2 * capacity entries, each 0 or the number of an item.
struct groups {
    struct group_item *items;
    uint32_t *slots;
    uint32_t count, capacity;
    bool incomplete; // memory ran out
};

// Counts blocks, and returns the number of their group; 0 if memory ran out. `source` is a site or a root's place.
uint32_t groups_add(struct groups *groups, enum group_kind kind, uint32_t holder, uint64_t source, struct tally tally);

// The same for a block found through `holder`. If the chain has just passed through its site it joins that group, so
// that a list or a tree is one step however long it is.
uint32_t groups_add_held(struct groups *groups, enum group_kind kind, uint32_t holder, uint32_t site,
                         struct tally tally);

struct tally groups_total(const struct groups *groups, enum group_kind kind);

void groups_free(struct groups *groups);

#endif
