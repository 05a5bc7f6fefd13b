#include "leaks/groups.h"

#include "base/assert.h"
#include "base/meta.h"
#include "leaks/store.h"

// The first table fits in a page, which is enough for most checks at exit.
enum { FIRST_CAPACITY = 64 };
// How far up its chain a block looks for its own site. A recursive structure seldom has more kinds of node than this.
enum { CHAIN_MEMORY = 8 };

static size_t bytes_for(size_t capacity) {
    return capacity * (sizeof(struct group_item) + 2 * sizeof(uint32_t));
}

static uint32_t *slot_for(const struct groups *groups, uint32_t kind, uint32_t holder, uint64_t source) {
    for (uint32_t at = hash_word(source * 31 + ((uint64_t)holder << 20) + kind);; at++) {
        uint32_t *slot = &groups->slots[at & (2 * groups->capacity - 1)];
        const struct group_item *item = &groups->items[*slot];
        if (!*slot || (item->source == source && item->holder == holder && item->kind == kind))
            return slot;
    }
}

static bool grow(struct groups *groups) {
    struct groups larger = *groups;
    larger.capacity = groups->capacity ? 2 * groups->capacity : FIRST_CAPACITY;
    larger.items = larger.capacity >> 31 ? NULL : meta_allocate(bytes_for(larger.capacity));
    if (!larger.items)
        return false;
    larger.slots = (uint32_t *)(larger.items + larger.capacity);
    for (uint32_t i = 1; i <= groups->count; i++) {
        struct group_item item = larger.items[i] = groups->items[i];
        *slot_for(&larger, item.kind, item.holder, item.source) = i;
    }
    groups_free(groups);
    *groups = larger;
    return true;
}

uint32_t groups_add(struct groups *groups, enum group_kind kind, uint32_t holder, uint64_t source, struct tally tally) {
    if (groups->count + 1 >= groups->capacity && !grow(groups)) {
        groups->incomplete = true;
        return 0;
    }
    ASSERT(holder <= groups->count);
    uint32_t *slot = slot_for(groups, kind, holder, source);
    if (!*slot) {
        *slot = ++groups->count;
        groups->items[*slot] = (struct group_item){kind, holder, source, {0}};
    }
    tally_add(&groups->items[*slot].tally, tally);
    return *slot;
}

uint32_t groups_add_held(struct groups *groups, enum group_kind kind, uint32_t holder, uint32_t site,
                         struct tally tally) {
    uint32_t at = holder;
    for (int steps = 0; at && steps < CHAIN_MEMORY; steps++, at = groups->items[at].holder) {
        if (groups->items[at].source == site && groups->items[at].kind == kind) {
            tally_add(&groups->items[at].tally, tally);
            return at;
        }
    }
    return groups_add(groups, kind, holder, site, tally);
}

struct tally groups_total(const struct groups *groups, enum group_kind kind) {
    struct tally sum = {0};
    for (uint32_t number = 1; number <= groups->count; number++)
        if (groups->items[number].kind == kind)
            tally_add(&sum, groups->items[number].tally);
    return sum;
}

void groups_free(struct groups *groups) {
    meta_free(groups->items, bytes_for(groups->capacity));
    *groups = (struct groups){0};
}
