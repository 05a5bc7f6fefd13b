// The result of a check: blocks tallied by kind, by site, and by the chain of sites that holds them.
#ifndef GLEANER_LEAKS_GROUPS_H
#define GLEANER_LEAKS_GROUPS_H

#include "base/table.h"
#include "findings/findings.h"

#include <stddef.h>

struct group_entry {
    uintptr_t hash;
    struct group_item item;
};

// A line of text about one member of a group.
struct group_detail {
    uintptr_t hash;
    uint32_t group;
    char text[500];
};

// Zero is empty. One thread at a time. Groups are numbered from 1, and each one's holder comes before it.
struct groups {
    struct table table;   // of struct group_entry
    struct table details; // of struct group_detail
    uint32_t count;
    bool incomplete; // memory ran out
};

static inline struct group_item *groups_at(const struct groups *groups, uint32_t number) {
    return &((struct group_entry *)table_at(&groups->table, number - 1))->item;
}

// Counts blocks, and returns the number of their group; 0 if memory ran out. `source` is a site or a root's place.
uint32_t groups_add(struct groups *groups, enum group_kind kind, uint32_t holder, uint64_t source, struct tally tally);

// The same for a block found through `holder`. If the chain has just passed through its site it joins that group, so
// that a list or a tree is one step however long it is.
uint32_t groups_add_held(struct groups *groups, enum group_kind kind, uint32_t holder, uint32_t site,
                         struct tally tally);

// After groups_add, for the member just counted. Only the first few of a group are described.
void groups_describe(struct groups *groups, uint32_t number, const char *text);

struct tally groups_total(const struct groups *groups, enum group_kind kind);

void groups_free(struct groups *groups);

#endif
