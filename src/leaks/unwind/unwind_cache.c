#include "leaks/unwind/unwind_cache.h"

#include "base/bits.h"
#include "leaks/store.h"
#include "platform/arch/cpu.h"

#include <string.h>

// Beyond this the cache no longer fits in the processor's, and a look-up saves little over a walk.
#define BUDGET (32 * MB)

// Constant. It shares the probes before `probes` with its parent, and the place but not the value of the first.
struct entry {
    uint32_t hash, site;
    uintptr_t origin; // the parent's probe at which it departs; for a first entry, the depth limit
    const struct probe *end;
    struct probe probes[];
};

static struct index *entries;
static size_t spent;

ALWAYS_INLINE uint32_t hash_of(uintptr_t origin, uintptr_t value) {
    return hash_word(origin * 9 + value);
}

ALWAYS_INLINE const struct entry *branch(struct index *index, uintptr_t origin, uintptr_t value) {
    const struct entry *entry;
    INDEX_SEARCH(entry, index, hash_of(origin, value)) {
        if (LIKELY(entry->origin == origin && entry->probes[0].value == value))
            return entry;
    }
    return NULL;
}

uint32_t unwind_cache_follow(uintptr_t base, size_t depth) {
    struct index *index = PUBLISHED(entries);
    uintptr_t origin = depth, value = ((const uintptr_t *)base)[1];
    for (const struct entry *entry; (entry = branch(index, origin, value));) {
        const struct probe *probe = entry->probes, *end = entry->end;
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
    for (const struct entry *entry; (entry = branch(entries, *origin, probes[at].value));) {
        const struct probe *probe = entry->probes;
        do {
            if (++probe == entry->end || ++at == count || probe->offset != probes[at].offset ||
                probe->relative != probes[at].relative)
                return count;
        } while (probe->value == probes[at].value);
        *origin = (uintptr_t)probe;
    }
    return at;
}

void unwind_cache_add(size_t depth, const struct probe *probes, size_t count, uint32_t site) {
    if (RELAXED_LOAD(spent) > BUDGET)
        return;
    store_lock();
    uintptr_t origin = depth;
    size_t shared = shared_probes(probes, count, &origin), bytes = (count - shared) * sizeof *probes;
    struct entry *entry = bytes ? store_take(sizeof *entry + bytes) : NULL;
    if (entry) {
        *entry = (struct entry){hash_of(origin, probes[shared].value), site, origin, entry->probes + count - shared};
        memcpy(entry->probes, probes + shared, bytes);
        index_add(&entries, entry);
        RELAXED_STORE(spent, spent + sizeof *entry + bytes);
    }
    store_unlock();
}

void unwind_cache_forget(void) {
    store_lock();
    if (entries)
        RELAXED_STORE(spent, spent + entries->mask * sizeof(void *));
    PUBLISH(entries, NULL);
    store_unlock();
}
