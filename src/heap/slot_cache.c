#include "heap/slot_cache.h"

#include "base/meta.h"
#include "heap/arena_pool.h"
#include "heap/block_lists.h"
#include "heap/block_supply.h"

// Under random lifetimes a cache's depth is a random walk, which meets an end once in about as many steps as the cache
// has slots. With this many, those slower steps no longer show in a profile.
enum { MOST_SLOTS = 64 };
// Cached slots serve no other thread or size. So each cache may hold this many bytes, or its thread's part of this
// share of the heap if that is more. A cache is half full on average, and a few classes make up most of the bytes.
#define LEAST_BYTES (32 * KB)
enum { HEAP_SHARE_DIVISOR = 128 };

void slot_cache_open(struct free_list *list) {
    ASSERT(list->top == list->bottom && list->block);
    if (!heap.settings.caches_slots || heap.settings.stress || heap.tracks_writes)
        return;
    if (!list->bottom && !(list->bottom = list->top = meta_allocate(MOST_SLOTS * sizeof *list->bottom)))
        return;
    if (!RELAXED_LOAD(heap.has_cached))
        RELAXED_STORE(heap.has_cached, true);
    size_t share = RELAXED_LOAD(heap.used) / (HEAP_SHARE_DIVISOR * max_size(arena_pool_threads(), 1));
    list->limit = list->bottom + min_size(max_size(max_size(share, LEAST_BYTES) / list->size, 1), MOST_SLOTS);
}

static void flush(struct free_list *list) {
    while (list->top != list->bottom) {
        const struct cached_slot *slot = --list->top;
        struct block *unit = unit_at((uintptr_t)slot->object);
        ASSERT(*slot->label == LABEL_CACHED);
        __atomic_store_n(slot->label, LABEL_FREE, __ATOMIC_RELEASE);
        if (block_count_free(unit) && arena_reconsider(block_of_unit(unit)) == REVIEW_EMPTIED)
            block_release(block_of_unit(unit));
    }
}

void slot_cache_close(struct free_list *list, struct block *unit) {
    if (block_count_free(unit))
        arena_review(unit);
    lock_acquire(&heap.lock);
    flush(list);
    list->limit = list->bottom;
    lock_release(&heap.lock);
}

void slot_cache_flush_all(struct arena *arena) {
    for (size_t i = 0; heap.has_cached && i < arena_list_count(); i++)
        flush(&arena->lists[i]);
}
