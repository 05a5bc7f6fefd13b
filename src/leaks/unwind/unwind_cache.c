#include "leaks/unwind/unwind_cache.h"

#include "base/bits.h"
#include "base/table.h"
#include "leaks/store.h"
#include "platform/arch/cpu.h"

#include <string.h>

// Beyond this the cache no longer fits in the processor's, and a look-up saves little over a walk.
#define BUDGET (32 * MB)

// Constant. It shares the probes before `probes` with its parent, and the place but not the value of the first.
struct entry {
    uintptr_t hash;
    uintptr_t origin; // the parent's probe at which it departs; for a first entry, the depth limit
    const struct probe *probes;
    uint32_t count, site;
};

static struct table entries = {sizeof(struct entry), .storage = STORAGE_SHARED};
static size_t spent;

ALWAYS_INLINE uintptr_t hash_of(uintptr_t origin, uintptr_t value) {
    return table_hash(0, origin * 9 + value);
}

ALWAYS_INLINE const struct entry *branch(uintptr_t origin, uintptr_t value) {
    const struct entry *entry;
    TABLE_SEARCH(entry, &entries, hash_of(origin, value)) {
        if (LIKELY(entry->origin == origin && entry->probes[0].value == value))
            return entry;
    }
    return NULL;
}

uint32_t unwind_cache_follow(uintptr_t base, size_t depth) {
    uintptr_t origin = depth, value = ((const uintptr_t *)base)[1];
    for (const struct entry *entry; (entry = branch(origin, value));) {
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
    for (const struct entry *entry; (entry = branch(*origin, probes[at].value));) {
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

void unwind_cache_add(size_t depth, const struct probe *probes, size_t count, uint32_t site) {
    if (RELAXED_LOAD(spent) > BUDGET)
        return;
    store_lock();
    uintptr_t origin = depth;
    size_t shared = shared_probes(probes, count, &origin), bytes = (count - shared) * sizeof *probes;
    struct probe *own = bytes ? store_take(bytes) : NULL;
    if (own) {
        memcpy(own, probes + shared, bytes);
        table_add(&entries,
                  &(struct entry){hash_of(origin, own->value), origin, own, (uint32_t)(count - shared), site});
        RELAXED_STORE(spent, spent + sizeof(struct entry) + bytes);
    }
    store_unlock();
}

void unwind_cache_forget(void) {
    store_lock();
    if (entries.body)
        RELAXED_STORE(spent, spent + entries.body->capacity * sizeof(struct entry));
    table_clear(&entries);
    store_unlock();
}
