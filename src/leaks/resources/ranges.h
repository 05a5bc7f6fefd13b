// Ranges of addresses that do not overlap, each with the site that made it. They are kept in a treap, so a change
// takes logarithmic time however many there are. All sets share one pool of nodes, and the callers take turns.
#ifndef GLEANER_LEAKS_RANGES_H
#define GLEANER_LEAKS_RANGES_H

#include <stdbool.h>
#include <stdint.h>

struct sited_range {
    uintptr_t begin, end;
    uint32_t site;
    float weight;    // how many like it the range stands for
    uint64_t serial; // for the user of the set
};

// Zero is empty.
struct ranges {
    uint32_t root;
};

// These two cut what was there before. If memory is short, a range is forgotten and the result is false.
bool ranges_add(struct ranges *ranges, struct sited_range range);
bool ranges_remove(struct ranges *ranges, uintptr_t begin, uintptr_t end);

// The first that ends after the address, or NULL. It lasts until the next change.
const struct sited_range *ranges_from(const struct ranges *ranges, uintptr_t address);

// Makes every node free, whatever state they were left in. Each set must then be zeroed.
void ranges_forget_all(void);

#endif
