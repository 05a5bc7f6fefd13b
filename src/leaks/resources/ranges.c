#include "leaks/resources/ranges.h"

#include "base/meta.h"

// Nodes are known by their numbers, from 1. A node lies above those of lower priority.
struct node {
    struct sited_range range;
    uint32_t lower, higher;
};

static struct {
    uint32_t count;
    uint32_t unused; // a list, through `higher`
} pool;

static struct node *node_at(uint32_t number) {
    return (struct node *)meta_table(TABLE_RANGES) + number;
}

// Ranges tend to come in order of address, and so do the numbers of their nodes: this must not keep either order.
static uint64_t priority(uint32_t number) {
    uint64_t mixed = number * 0x9e3779b97f4a7c15;
    return (mixed ^ mixed >> 32) * 0xff51afd7ed558ccd;
}

static uint32_t make_node(struct sited_range range) {
    uint32_t number = pool.unused;
    if (number)
        pool.unused = node_at(number)->higher;
    else if (meta_grow(TABLE_RANGES, ((size_t)pool.count + 2) * sizeof(struct node)))
        number = ++pool.count;
    if (number)
        *node_at(number) = (struct node){.range = range};
    return number;
}

// Parts the nodes that begin below the address from the others.
static void split(uint32_t tree, uintptr_t address, uint32_t *below, uint32_t *rest) {
    while (tree) {
        struct node *node = node_at(tree);
        if (node->range.begin < address) {
            *below = tree;
            tree = *(below = &node->higher);
        } else {
            *rest = tree;
            tree = *(rest = &node->lower);
        }
    }
    *below = *rest = 0;
}

// All of `low` lies below all of `high`.
static uint32_t join(uint32_t low, uint32_t high) {
    uint32_t root, *link = &root;
    while (low && high) {
        if (priority(low) > priority(high)) {
            *link = low;
            low = *(link = &node_at(low)->higher);
        } else {
            *link = high;
            high = *(link = &node_at(high)->lower);
        }
    }
    *link = low ? low : high;
    return root;
}

static struct node *first_after(uint32_t tree, uintptr_t address) {
    struct node *found = NULL;
    while (tree) {
        struct node *node = node_at(tree);
        found = node->range.end > address ? node : found;
        tree = node->range.end > address ? node->lower : node->higher;
    }
    return found;
}

static bool insert(struct ranges *ranges, struct sited_range range) {
    uint32_t below, above, number = make_node(range);
    split(ranges->root, range.begin, &below, &above);
    ranges->root = join(join(below, number), above);
    return number;
}

static void erase(struct ranges *ranges, uintptr_t begin) {
    uint32_t below, rest, number, above;
    split(ranges->root, begin, &below, &rest);
    split(rest, begin + 1, &number, &above);
    ranges->root = join(below, above);
    node_at(number)->higher = pool.unused;
    pool.unused = number;
}

bool ranges_remove(struct ranges *ranges, uintptr_t begin, uintptr_t end) {
    for (struct node *node; begin < end && (node = first_after(ranges->root, begin)) && node->range.begin < end;) {
        struct sited_range tail = node->range;
        if (node->range.begin < begin)
            node->range.end = begin;
        else
            erase(ranges, node->range.begin);
        tail.begin = end;
        if (tail.end > end)
            return insert(ranges, tail);
    }
    return true;
}

bool ranges_add(struct ranges *ranges, struct sited_range range) {
    bool kept = ranges_remove(ranges, range.begin, range.end);
    return insert(ranges, range) && kept;
}

const struct sited_range *ranges_from(const struct ranges *ranges, uintptr_t address) {
    const struct node *node = first_after(ranges->root, address);
    return node ? &node->range : NULL;
}

void ranges_forget_all(void) {
    pool.count = pool.unused = 0;
}
