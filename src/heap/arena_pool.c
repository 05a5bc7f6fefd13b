// No hook tells us that a thread has ended: a thread can allocate after the last of them. Instead the kernel is asked
// now and then, most often when a new thread needs an arena.
#include "heap/arena_pool.h"

#include "base/meta.h"
#include "heap/block_lists.h"
#include "heap/block_supply.h"
#include "heap/common_arena.h"
#include "heap/slot_cache.h"
#include "platform/os.h"

// Every owner is asked about once they have grown by this share. That costs each new thread a few calls, and keeps the
// arenas in proportion to the threads that run at one time.
enum { CENSUS_DIVISOR = 4 };
// Arenas looked at for a block to adopt, so that making a block costs the same however many threads there have been.
enum { ADOPTION_TRIES = 8 };
// In place of a thread's id, in the common arena.
enum { EVERY_THREAD = -1 };

static _Alignas(CACHE_LINE) char no_arena[sizeof(struct arena) + sizeof(struct free_list[MAX_KINDS][SIZE_CLASSES])];
struct arena *const arena_none = (struct arena *)no_arena;
THREAD_LOCAL struct arena *arena_of_thread = (struct arena *)no_arena;

static struct {
    struct arena *first, *common;
    struct arena *to_reap, *to_adopt_from; // where those searches go on
    size_t count, ownerless;
    size_t owned;        // by one thread each. Read without the lock too
    size_t fewest_owned; // since every owner was last asked about
} arenas;

size_t arena_pool_threads(void) {
    return RELAXED_LOAD(arenas.owned);
}

struct arena *arena_pool_first(void) {
    return arenas.first;
}

static struct arena *next_in_turn(struct arena **cursor) {
    *cursor = *cursor && (*cursor)->next ? (*cursor)->next : arenas.first;
    return *cursor;
}

static void give_up_block(struct free_list *list) {
    struct block *block = &heap.blocks[list->block];
    arena_retire(list);
    if (arena_relist(block, block_vacant_slots(block))) {
        block->state = BLOCK_DEAD;
        block->next = heap.unswept;
        heap.unswept = (uint32_t)unit_of(block);
    }
}

// The arena's lock is held. Its caches are left to arena_pool_reap, as flushing them takes other arenas' locks.
static void disown(struct arena *arena) {
    for (size_t i = 0; i < arena_list_count(); i++) {
        if (arena->lists[i].block)
            give_up_block(&arena->lists[i]);
        common_disentitle(&arena->lists[i], i % SIZE_CLASSES);
    }
    arena_report(arena);
    arena->thread = 0;
    arenas.ownerless++;
    RELAXED_STORE(arenas.owned, arenas.owned - 1);
    arenas.fewest_owned = min_size(arenas.fewest_owned, arenas.owned);
}

void arena_pool_reap(size_t count) {
    if (arenas.count <= (arena_of_thread != arena_none) + (size_t)(arenas.common != NULL))
        return;
    int process = os_process_id();
    for (count = min_size(count, arenas.count); count > 0; count--) {
        struct arena *arena = next_in_turn(&arenas.to_reap);
        // After a fork that ran no handlers, thread ids from before it mean nothing.
        if (arena->thread > 0 && arena != arena_of_thread && arena->process == process &&
            !os_thread_exists(arena->thread)) {
            lock_acquire(&arena->lock);
            disown(arena);
            lock_release(&arena->lock);
        }
        if (!arena->thread)
            slot_cache_flush_all(arena);
    }
}

static struct arena *make_arena(void) {
    size_t lists = (size_t)heap.settings.kinds * SIZE_CLASSES;
    struct arena *arena = meta_allocate(sizeof *arena + lists * (sizeof *arena->lists + sizeof *arena->partial));
    if (!arena)
        return NULL;
    arena->partial = (uint32_t *)&arena->lists[lists];
    arena->next = arenas.first;
    arenas.first = arena;
    arenas.count++;
    return arena;
}

struct arena *arena_pool_common(bool make) {
    if (!arenas.common && make && (arenas.common = make_arena()))
        arenas.common->thread = EVERY_THREAD;
    return arenas.common;
}

bool arena_pool_attach(void) {
    if (arenas.owned > arenas.fewest_owned + arenas.fewest_owned / CENSUS_DIVISOR) {
        arena_pool_reap(SIZE_MAX);
        arenas.fewest_owned = arenas.owned;
    }
    struct arena *arena = arenas.first;
    if (arenas.ownerless) {
        while (arena->thread)
            arena = arena->next;
        arenas.ownerless--;
    } else if (!(arena = make_arena())) {
        return false;
    }
    arena->process = os_process_id();
    arena->thread = os_thread_id();
    arena_of_thread = arena;
    RELAXED_STORE(arenas.owned, arenas.owned + 1);
    return true;
}

struct block *arena_pool_adopt_block(size_t list, bool from_any) {
    size_t tries = arenas.ownerless ? min_size(ADOPTION_TRIES, arenas.count) : 0;
    for (tries = from_any ? arenas.count : tries; tries > 0; tries--) {
        struct arena *arena = next_in_turn(&arenas.to_adopt_from);
        if ((arena->thread && !from_any) || !RELAXED_LOAD(arena->partial[list]))
            continue;
        lock_acquire(&arena->lock);
        struct block *block = arena_take_partial(arena, list);
        lock_release(&arena->lock);
        if (block)
            return block;
    }
    return NULL;
}

void heap_lock_all(void) {
    lock_acquire(&heap.lock);
    for (struct arena *arena = arenas.first; arena; arena = arena->next) {
        lock_acquire(&arena->lock);
        arena_report(arena);
    }
}

static void unlock_before(const struct arena *end) {
    for (struct arena *arena = arenas.first; arena != end; arena = arena->next)
        lock_release(&arena->lock);
    lock_release(&heap.lock);
}

bool heap_try_lock_all(void) {
    if (!lock_try(&heap.lock))
        return false;
    for (struct arena *arena = arenas.first; arena; arena = arena->next) {
        if (!lock_try(&arena->lock)) {
            unlock_before(arena);
            return false;
        }
        arena_report(arena);
    }
    return true;
}

void heap_unlock_all(void) {
    unlock_before(NULL);
}

void heap_exclusively(void (*work)(void *context), void *context) {
    heap_lock_all();
    meta_lock();
    work(context);
    meta_unlock();
    heap_unlock_all();
}

void heap_after_fork(void) {
    for (struct arena *arena = arenas.first; arena; arena = arena->next) {
        if (arena == arena_of_thread) {
            arena->process = os_process_id();
            arena->thread = os_thread_id();
        } else if (arena->thread > 0) {
            disown(arena);
        }
    }
}
