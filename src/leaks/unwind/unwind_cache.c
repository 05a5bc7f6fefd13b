#include "leaks/unwind/unwind_cache.h"

#include "base/bits.h"
#include "base/table.h"
#include "leaks/store.h"
#include "platform/arch/cpu.h"

#include <string.h>

// Beyond this the cache no longer fits in the processor's, and a look-up saves little over a walk.
#define BUDGET (32 * MB)

enum { LEAST_CHAINS = 256, CHAINS_PER_ENTRY = 2 };

// Constant but for `next`. It shares the probes before `probes` with its parent, and the place but not the value of the
// first.
struct entry {
    struct entry *next; // in its chain
    uintptr_t origin;   // the parent's probe at which it departs; for a first entry, what root_of gives
    uint32_t count, site;
    struct probe probes[];
};

// Each allocation waits for a few look-ups in turn, and the general table would add a load and a product to each.
// Changed under the store's lock and read with none: a reader that meets a change may miss, which only costs a walk.
struct chains {
    size_t mask; // their number, less one
    struct entry *heads[];
};

static struct chains *chains;
static size_t entry_count, spent;

// How far a stack has grown says much about which it is, so a tree for each base has few branches. Only its place in
// the page counts, which threads that do the same work have in common. The result is odd, unlike a probe's address.
ALWAYS_INLINE uintptr_t root_of(uintptr_t base, size_t depth) {
    return depth * PAGE_BYTES + base % PAGE_BYTES + 1;
}

ALWAYS_INLINE struct entry **head_of(struct chains *all, uintptr_t origin, uintptr_t value) {
    return &all->heads[(origin * 9 + value) * GOLDEN_MULTIPLIER >> 32 & all->mask];
}

ALWAYS_INLINE const struct entry *branch(struct chains *all, uintptr_t origin, uintptr_t value) {
    const struct entry *entry = PUBLISHED(*head_of(all, origin, value));
    while (entry && UNLIKELY(entry->origin != origin || entry->probes[0].value != value))
        entry = PUBLISHED(entry->next);
    return entry;
}

uint32_t unwind_cache_follow(uintptr_t base, size_t depth) {
    struct chains *all = PUBLISHED(chains);
    if (UNLIKELY(!all))
        return 0;
    uintptr_t origin = root_of(base, depth), value = ((const uintptr_t *)base)[1];
    for (const struct entry *entry; (entry = branch(all, origin, value));) {
        const struct probe *probe = entry->probes, *end = probe + entry->count;
        do {
            if (++probe == end)
                return entry->site;
            value = *(const uintptr_t *)(base + probe->offset) - (base & (uintptr_t)(intptr_t)probe->relative);
        } while (LIKELY(value == probe->value));
        origin = (uintptr_t)probe;
    }
    return 0;
}

// Follows the tree as the walk's stack would. Returns how many of its probes the tree has; all, if it cannot be added.
static size_t shared_probes(const struct probe *probes, size_t count, uintptr_t *origin) {
    size_t at = 0;
    for (const struct entry *entry; (entry = branch(chains, *origin, probes[at].value));) {
        const struct probe *probe = entry->probes;
        do {
            if (++probe == entry->probes + entry->count || ++at == count || probe->offset != probes[at].offset ||
                probe->relative != probes[at].relative)
                return count;
        } while (probe->value == probes[at].value);
        *origin = (uintptr_t)probe;
    }
    return at;
}

static void link_entry(struct chains *all, struct entry *entry) {
    struct entry **head = head_of(all, entry->origin, entry->probes[0].value);
    PUBLISH(entry->next, *head);
    PUBLISH(*head, entry);
}

static void *spend(size_t bytes) {
    RELAXED_STORE(spent, spent + bytes);
    return store_take(bytes);
}

static bool make_room(void) {
    size_t count = chains ? chains->mask + 1 : 0, wanted = max_size(4 * count, LEAST_CHAINS);
    if (entry_count * CHAINS_PER_ENTRY < count)
        return true;
    struct chains *more = spend(sizeof *more + wanted * sizeof(struct entry *));
    if (!more)
        return false;
    more->mask = wanted - 1;
    for (size_t i = 0; i < count; i++) {
        for (struct entry *entry = chains->heads[i], *next; entry; entry = next) {
            next = entry->next;
            link_entry(more, entry);
        }
    }
    PUBLISH(chains, more);
    return true;
}

void unwind_cache_add(uintptr_t base, size_t depth, const struct probe *probes, size_t count, uint32_t site) {
    if (RELAXED_LOAD(spent) > BUDGET)
        return;
    store_lock();
    uintptr_t origin = root_of(base, depth);
    size_t shared = make_room() ? shared_probes(probes, count, &origin) : count;
    size_t bytes = (count - shared) * sizeof *probes;
    struct entry *entry = bytes ? spend(sizeof *entry + bytes) : NULL;
    if (entry) {
        *entry = (struct entry){.origin = origin, .count = (uint32_t)(count - shared), .site = site};
        memcpy(entry->probes, probes + shared, bytes);
        link_entry(chains, entry);
        entry_count++;
    }
    store_unlock();
}

void unwind_cache_forget(void) {
    store_lock();
    PUBLISH(chains, NULL);
    entry_count = 0;
    store_unlock();
}
