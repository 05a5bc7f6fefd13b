#include "leaks/unwind_cache.h"

#include "base/bits.h"
#include "leaks/store.h"
#include "platform/cpu.h"

#include <string.h>

#define TRAIL_BUDGET (32 * MB)

// Constant. It shares the probes before `probes` with its parent, and the place but not the value of the first.
struct trail {
    uint32_t hash, site;
    uintptr_t origin; // the parent's probe at which it departs; for a first trail, the depth limit
    const struct probe *end;
    struct probe probes[];
};

static struct index *trails;
static size_t spent;

ALWAYS_INLINE uint32_t hash_of(uintptr_t origin, uintptr_t value) {
    return hash_word(origin * 9 + value);
}

ALWAYS_INLINE const struct trail *branch(struct index *index, uintptr_t origin, uintptr_t value) {
    const struct trail *trail;
    INDEX_SEARCH(trail, index, hash_of(origin, value)) {
        if (LIKELY(trail->origin == origin && trail->probes[0].value == value))
            return trail;
    }
    return NULL;
}

uint32_t unwind_cache_follow(uintptr_t base, size_t depth) {
    struct index *index = PUBLISHED(trails);
    uintptr_t origin = depth, value = ((const uintptr_t *)base)[1];
    for (const struct trail *trail; (trail = branch(index, origin, value));) {
        const struct probe *probe = trail->probes, *end = trail->end;
        do {
            if (++probe == end)
                return trail->site;
            value = *(const uintptr_t *)(base + probe->offset) - (base & (uintptr_t)(intptr_t)probe->relative);
        } while (LIKELY(value == probe->value));
        origin = (uintptr_t)probe;
    }
    return 0;
}

// Follows the tree as the walk's stack would. Returns how many of its probes the tree has; all, if it cannot be added.
static size_t shared_probes(const struct probe *probes, size_t count, uintptr_t *origin) {
    size_t at = 0;
    for (const struct trail *trail; (trail = branch(trails, *origin, probes[at].value));) {
        const struct probe *probe = trail->probes;
        do {
            if (++probe == trail->end || ++at == count || probe->offset != probes[at].offset ||
                probe->relative != probes[at].relative)
                return count;
        } while (probe->value == probes[at].value);
        *origin = (uintptr_t)probe;
    }
    return at;
}

void unwind_cache_add(size_t depth, const struct probe *probes, size_t count, uint32_t site) {
    if (RELAXED_LOAD(spent) > TRAIL_BUDGET)
        return;
    store_lock();
    uintptr_t origin = depth;
    size_t shared = shared_probes(probes, count, &origin), bytes = (count - shared) * sizeof *probes;
    struct trail *trail = bytes ? store_take(sizeof *trail + bytes) : NULL;
    if (trail) {
        *trail = (struct trail){hash_of(origin, probes[shared].value), site, origin, trail->probes + count - shared};
        memcpy(trail->probes, probes + shared, bytes);
        index_add(&trails, trail);
        RELAXED_STORE(spent, spent + sizeof *trail + bytes);
    }
    store_unlock();
}

void unwind_cache_forget(void) {
    store_lock();
    if (trails)
        RELAXED_STORE(spent, spent + trails->mask * sizeof(void *));
    PUBLISH(trails, NULL);
    store_unlock();
}
