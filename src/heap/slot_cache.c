#include "heap/slot_cache.h"

#include "base/meta.h"
#include "heap/arena_pool.h"
#include "heap/block_lists.h"
#include "heap/block_supply.h"
#include "platform/os.h"

// Under random lifetimes a cache's depth is a random walk, which meets an end once in about as many steps as the cache
// has slots. With this many, those slower steps no longer show in a profile.
enum { MOST_SLOTS = 64 };
// Cached slots serve no other thread or size. So each cache may hold this many bytes, or its thread's part of this
// share of the heap if that is more. A cache is half full on average, and a few classes make up most of the bytes.
#define LEAST_BYTES (32 * KB)
enum { HEAP_SHARE_DIVISOR = 128 };

// A program that frees in batches overflows any such cache, and pays for each slot again when it sweeps. So a cache
// that spills and then runs dry doubles. All threads' doublings may come to this much, and that share of the heap; a
// batch that no processor's cache holds gains nothing. A thread gives them up before it makes the heap grow, and after
// as long as idle memory stays.
#define DEEP_BYTES (1 * MB)
#define DEEP_TIME (NS_PER_S / 2)

// Of bigger slots only a few share a line of labels, and each one that went back to another thread's block would bring
// a review under that thread's lock.
#define BIGGEST_GIVEN_BACK KB

static size_t deep_bytes; // changed atomically

static size_t slots_in(size_t bytes, const struct free_list *list) {
    return min_size(max_size(bytes / list->size, 1), MOST_SLOTS);
}

static size_t depth_of(const struct free_list *list, unsigned doublings) {
    return slots_in(LEAST_BYTES, list) << doublings;
}

static size_t array_bytes(const struct free_list *list, unsigned doublings) {
    return max_size(depth_of(list, doublings), MOST_SLOTS) * sizeof *list->bottom;
}

static size_t charge_of(const struct free_list *list, unsigned doublings) {
    return (depth_of(list, doublings) - depth_of(list, 0)) * (list->size + sizeof *list->bottom);
}

// Leaves an empty cache closed and without an array. One of the heap's locks is held, so no pause or fork sees it half
// done.
static void drop_array(struct free_list *list) {
    if (list->bottom)
        meta_free(list->bottom, array_bytes(list, list->doublings));
    list->bottom = list->top = list->limit = NULL;
}

static bool deepen(struct free_list *list) {
    size_t more = charge_of(list, list->doublings + 1) - charge_of(list, list->doublings);
    size_t limit = RELAXED_LOAD(heap.limit);
    size_t most = limit ? limit / HEAP_SHARE_DIVISOR : SIZE_MAX;
    if (RELAXED_LOAD(deep_bytes) + more > min_size(DEEP_BYTES + RELAXED_LOAD(heap.used) / HEAP_SHARE_DIVISOR, most))
        return false;
    __atomic_fetch_add(&deep_bytes, more, __ATOMIC_RELAXED);
    drop_array(list);
    list->doublings++;
    if (!arena_of_thread->deep_until)
        arena_of_thread->deep_until = os_now() + DEEP_TIME;
    return true;
}

void slot_cache_open(struct free_list *list) {
    ASSERT(list->top == list->bottom && list->block);
    if (!heap.settings.caches_slots || heap.settings.stress || heap.tracks_writes)
        return;
    // Batches that outgrow even the deepest cache would pay to fill it and to flush it, so it waits for its expiry.
    if (list->spilled && !deepen(list) && list->doublings)
        return;
    list->spilled = false;
    if (!list->bottom && !(list->bottom = list->top = meta_allocate(array_bytes(list, list->doublings))))
        return;
    if (!RELAXED_LOAD(heap.has_cached))
        RELAXED_STORE(heap.has_cached, true);
    size_t share = RELAXED_LOAD(heap.used) / (HEAP_SHARE_DIVISOR * max_size(arena_pool_threads(), 1));
    list->limit = list->bottom + max_size(slots_in(share, list), depth_of(list, list->doublings));
}

// Makes the newest cached slot vacant. Returns its unit if that is now due for a review.
static struct block *vacate_newest(struct free_list *list) {
    const struct cached_slot slot = *--list->top;
    struct block *unit = unit_at((uintptr_t)slot.object);
    ASSERT(*slot.label == LABEL_CACHED);
    __atomic_store_n(slot.label, LABEL_FREE, __ATOMIC_RELEASE);
    return block_count_free(unit) ? unit : NULL;
}

static void flush(struct free_list *list) {
    while (list->top != list->bottom) {
        struct block *unit = vacate_newest(list);
        if (unit && arena_reconsider(block_of_unit(unit)) == REVIEW_EMPTIED)
            block_release(block_of_unit(unit));
    }
}

static void make_shallow(struct free_list *list) {
    __atomic_fetch_sub(&deep_bytes, charge_of(list, list->doublings), __ATOMIC_RELAXED);
    drop_array(list);
    list->doublings = 0;
}

void slot_cache_close(struct free_list *list, struct block *unit) {
    if (block_count_free(unit))
        arena_review(unit);
    lock_acquire(&heap.lock);
    flush(list);
    list->limit = list->bottom;
    list->spilled = true;
    lock_release(&heap.lock);
}

// A batch fills its blocks with cached slots. One in a block that is mostly vacant may be all that keeps the block, and
// a deep cache of such slots could keep a whole heap for as long as its thread sleeps.
static bool keeps_sparse_block(const struct cached_slot *slot) {
    const struct block *block = block_of_unit(unit_at((uintptr_t)slot->object));
    return RELAXED_LOAD(block->state) == BLOCK_PARTIAL && block_vacant_slots(block) > block->slots - block->slots / 4U;
}

static bool is_anothers(const struct cached_slot *slot) {
    return RELAXED_LOAD(block_of_unit(unit_at((uintptr_t)slot->object))->arena) != arena_of_thread;
}

// A thread that kept every slot that it freed would in time have some in each of the others' blocks, and every
// allocation would then write to a line of labels that another processor holds. So now and then the cache is emptied
// down to the last slot that is another's. That is seldom enough for a program that passes all its blocks around.
static void give_back(struct free_list *list) {
    size_t count = min_size((size_t)(list->top - list->bottom), MOST_SLOTS);
    while (count && !is_anothers(list->top - count))
        count--;
    // A review may flush the cache.
    for (; count && list->top != list->bottom; count--) {
        struct block *unit = vacate_newest(list);
        if (unit)
            arena_review(unit);
    }
}

void slot_cache_tick(struct free_list *list) {
    if (list->doublings && keeps_sparse_block(list->top - 1)) {
        lock_acquire(&heap.lock);
        flush(list);
        make_shallow(list);
        lock_release(&heap.lock);
    } else if (arena_pool_threads() > 1 && list->size <= BIGGEST_GIVEN_BACK) {
        give_back(list);
    }
    arena_tick();
}

void slot_cache_flush_all(struct arena *arena) {
    for (size_t i = 0; heap.has_cached && i < arena_list_count(); i++) {
        flush(&arena->lists[i]);
        if (arena->lists[i].doublings)
            make_shallow(&arena->lists[i]);
    }
    if (arena->deep_until)
        arena->deep_until = 0;
}

void slot_cache_expire(void) {
    struct arena *arena = arena_of_thread;
    if (!arena->deep_until || os_now() < arena->deep_until)
        return;
    lock_acquire(&heap.lock);
    slot_cache_flush_all(arena);
    lock_release(&heap.lock);
}
