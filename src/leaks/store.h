// Records that last as long as the process, in memory that is no root. They are added under one lock and read with
// none, so that a copy forked at any instant finds them whole.
#ifndef GLEANER_LEAKS_STORE_H
#define GLEANER_LEAKS_STORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PUBLISH(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELEASE)
#define PUBLISHED(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)

// It comes after the loader's locks and before the collector's metadata lock.
void store_lock(void);
void store_unlock(void);

// With the lock held: zeroed and never freed. NULL on failure.
void *store_take(size_t size);

// Numbers records from 1, in pages that never move.
enum { REGISTRY_PAGE = 1 << 13, REGISTRY_BITS = 24 };
struct registry {
    void ***pages;
    uint32_t count;
};

// With the lock held. Returns the record's number, or 0 on failure.
uint32_t registry_add(struct registry *registry, void *record);

static inline void *registry_get(const struct registry *registry, uint32_t number) {
    return registry->pages[number / REGISTRY_PAGE][number % REGISTRY_PAGE];
}

#endif
