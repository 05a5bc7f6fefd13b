// Memory for the collector's and the faces' own records. It is never scanned, so addresses in it keep nothing alive.
#ifndef GLEANER_BASE_META_H
#define GLEANER_BASE_META_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Claims the address space, the first time. Returns where the heap goes, or 0 if there is no room.
uintptr_t meta_start(void);
// The bounds of that space: see platform/memory/memory.h.
const struct zone *meta_zone(void);

// Zeroed and aligned to a cache line; NULL on failure. Both may be called while the world is stopped.
void *meta_allocate(size_t size);
void meta_free(void *memory, size_t size);
// Maps enough ahead that this much can be allocated whatever the kernel says then. It takes no memory until used.
bool meta_reserve(size_t size);

// Arrays that grow without moving, so that they can be read without a lock. Growth reads as zero.
enum meta_table {
    TABLE_POOL,
    TABLE_BLOCKS,
    TABLE_CHUNKS,
    TABLE_REMEMBERED,
    TABLE_CARS,
    TABLE_PROBATION,
    TABLE_RANGES,
    META_TABLES
};
void *meta_table(enum meta_table table);
// Callers that grow the same table exclude each other.
bool meta_grow(enum meta_table table, size_t size);
// Whether big tables ask for huge pages as they grow from now on.
void meta_use_huge_pages(bool use);

// Whether `address` is in this memory. Lowers *end, if need be, to where the answer changes.
bool meta_owns(uintptr_t address, uintptr_t *end);

// Held across a fork and while threads are being stopped. It is the last lock in the order.
void meta_lock(void);
bool meta_try_lock(void);
void meta_unlock(void);

#endif
