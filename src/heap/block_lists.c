#include "heap/block_lists.h"

#include "heap/block_supply.h"
#include "heap/page_heap.h"
#include "heap/slot_cache.h"

// A block is reused once this share of it is vacant. Less would have allocation hunt through blocks for single slots.
enum { REUSE_DIVISOR = 16 };
// A current block is reviewed this often only to give the collector a tick.
enum { FREES_PER_TICK = 256 };
// An arena's count may lag by this much, so that threads seldom write the line that holds the heap's total.
#define REPORT_STEP ((ptrdiff_t)(64 * KB))

void (*arena_on_tick)(void);

static size_t worth_reusing(const struct block *block) {
    return max_size(block->slots / REUSE_DIVISOR, 1);
}

void arena_report(struct arena *arena) {
    __atomic_fetch_add(&heap.in_use, (size_t)arena->in_use, __ATOMIC_RELAXED);
    arena->in_use = 0;
}

static void charge(struct arena *arena, struct block *block, size_t slots) {
    arena->in_use += ((ptrdiff_t)slots - block->charged) * (ptrdiff_t)block->size;
    block->charged = (uint16_t)slots;
    if (arena->in_use <= -REPORT_STEP || arena->in_use >= REPORT_STEP)
        arena_report(arena);
}

// Asks for a review after this many more frees. Each unit counts alone, so each gets an equal share: by then at least
// one of them has had its share.
static void review_after(struct block *block, size_t frees) {
    size_t units = block_units(block);
    size_t share = units == 1 ? frees : (frees + units - 1) / units;
    for (size_t i = 0; i < units; i++)
        RELAXED_STORE(block[i].review_at, (uint16_t)(RELAXED_LOAD(block[i].frees) + share));
}

static void link_partial(struct block *block) {
    uint32_t *first = &block->arena->partial[block->list];
    block->previous = 0;
    block->next = *first;
    if (*first)
        heap.blocks[*first].previous = (uint32_t)unit_of(block);
    *first = (uint32_t)unit_of(block);
    block->state = BLOCK_PARTIAL;
}

static void leave(struct block *block) {
    if (block->state == BLOCK_PARTIAL) {
        *(block->previous ? &heap.blocks[block->previous].next : &block->arena->partial[block->list]) = block->next;
        if (block->next)
            heap.blocks[block->next].previous = block->previous;
    }
    block->state = BLOCK_LEAVING;
    RELAXED_STORE(block->arena, NULL);
}

static void file(struct block *block, size_t vacant) {
    if (block->state != BLOCK_PARTIAL && vacant >= worth_reusing(block))
        link_partial(block);
    charge(block->arena, block, block->slots - vacant);
    review_after(block, block->state == BLOCK_PARTIAL ? block->slots - vacant : worth_reusing(block) - vacant);
}

bool arena_relist(struct block *block, size_t vacant) {
    ASSERT((block->state == BLOCK_PARTIAL || block->state == BLOCK_FULL) && vacant <= block->slots);
    if (vacant < block->slots) {
        file(block, vacant);
        return false;
    }
    charge(block->arena, block, 0);
    leave(block);
    return true;
}

struct block *arena_take_partial(struct arena *arena, size_t list) {
    if (!arena->partial[list])
        return NULL;
    struct block *block = &heap.blocks[arena->partial[list]];
    leave(block);
    return block;
}

void arena_make_current(struct arena *arena, struct block *block) {
    // A thread that frees finds the arena here with no lock held, and must see it whole.
    __atomic_store_n(&block->arena, arena, __ATOMIC_RELEASE);
    block->state = BLOCK_CURRENT;
    charge(arena, block, block->slots);
    review_after(block, FREES_PER_TICK);
    block_note_young(block);
    if (heap.tracks_writes)
        heap.before_use(block->start, block_units(block) * UNIT_BYTES);
    struct free_list *list = &arena->lists[block->list];
    ASSERT(!list->block && block_is_small(block));
    list->slots = vacant_in_window(block->labels);
    list->start = block->start;
    list->labels = block->labels;
    list->size = (uint32_t)block->size;
    list->block = (uint32_t)unit_of(block);
}

void arena_retire(struct free_list *list) {
    if (!list->block)
        return;
    struct block *block = &heap.blocks[list->block];
    ASSERT(block->state == BLOCK_CURRENT);
    list->slots = 0;
    list->labels = NULL;
    list->block = 0;
    block->state = BLOCK_FULL;
    file(block, block_vacant_slots(block));
}

enum review arena_reconsider(struct block *block) {
    struct arena *arena = __atomic_load_n(&block->arena, __ATOMIC_ACQUIRE);
    if (!arena)
        return REVIEW_DONE;
    enum review review = REVIEW_DONE;
    lock_acquire(&arena->lock);
    if (block->arena == arena && block->state == BLOCK_CURRENT) {
        review_after(block, FREES_PER_TICK);
        review = REVIEW_CURRENT;
    } else if (block->arena == arena && arena_relist(block, block_vacant_slots(block))) {
        review = REVIEW_EMPTIED;
    }
    lock_release(&arena->lock);
    return review;
}

void arena_tick(void) {
    slot_cache_expire();
    if (arena_on_tick)
        arena_on_tick();
}

void arena_review(struct block *unit) {
    // Without a lock the unit can be anything by now; only what is read under its arena's lock counts.
    uintptr_t start = RELAXED_LOAD(unit->start);
    if (start - heap.base >= heap.span)
        return;
    struct block *block = unit_at(start);
    enum review review = arena_reconsider(block);
    if (review == REVIEW_CURRENT)
        arena_tick();
    if (review != REVIEW_EMPTIED)
        return;
    lock_acquire(&heap.lock);
    block_release(block);
    lock_release(&heap.lock);
}
