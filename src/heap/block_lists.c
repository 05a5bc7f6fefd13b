#include "heap/block_lists.h"

#include "heap/block_supply.h"
#include "heap/page_heap.h"

// A block is reused once this share of it is vacant. Less would have allocation hunt through blocks for single slots.
enum { REUSE_DIVISOR = 16 };
// A current block is reviewed this often only to give the collector a tick.
enum { FREES_PER_TICK = 256 };
#define REPORT_STEP ((ptrdiff_t)(64 * KB))

void (*arena_on_tick)(void);

static size_t worth_reusing(const struct block *block) {
    return max_size(block->slots / REUSE_DIVISOR, 1);
}

void arena_report(struct arena *arena) {
    __atomic_fetch_add(&heap.in_use, (size_t)arena->in_use, __ATOMIC_RELAXED);
    __atomic_fetch_add(&heap.handed_out, arena->handed_out, __ATOMIC_RELAXED);
    arena->in_use = 0;
    arena->handed_out = 0;
}

static void charge(struct arena *arena, struct block *block, size_t slots) {
    arena->in_use += ((ptrdiff_t)slots - block->charged) * (ptrdiff_t)block->size;
    block->charged = (uint16_t)slots;
    if (arena->in_use <= -REPORT_STEP || arena->handed_out >= (size_t)REPORT_STEP)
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
    RELAXED_STORE(block->arena, arena);
    block->state = BLOCK_CURRENT;
    arena->handed_out += (block->slots - block->charged) * block->size;
    charge(arena, block, block->slots);
    review_after(block, FREES_PER_TICK);
    block_note_young(block);
    if (heap.tracks_writes)
        heap.before_use(block->start, block_units(block) * UNIT_BYTES);
    arena->lists[block->list] = (struct free_list){
        .slots = cpu_bytes_at_most(block->labels, LABEL_DEAD),
        .start = block->start,
        .labels = block->labels,
        .size = (uint32_t)block->size,
        .block = (uint32_t)unit_of(block),
    };
}

void arena_retire(struct free_list *list) {
    if (!list->block)
        return;
    struct block *block = &heap.blocks[list->block];
    *list = (struct free_list){0};
    block->state = BLOCK_FULL;
    file(block, block_vacant_slots(block));
}

void arena_review(struct block *unit) {
    // Without a lock the unit can be anything by now; only what is read under its arena's lock counts.
    size_t offset = RELAXED_LOAD(unit->start) - heap.base;
    if (offset >= heap.span)
        return;
    struct block *block = &heap.blocks[offset / UNIT_BYTES];
    struct arena *arena = RELAXED_LOAD(block->arena);
    if (!arena)
        return;
    bool current = false;
    bool empty = false;
    lock_acquire(&arena->lock);
    if (block->arena == arena) {
        current = block->state == BLOCK_CURRENT;
        if (current)
            review_after(block, FREES_PER_TICK);
        else
            empty = arena_relist(block, block_vacant_slots(block));
    }
    lock_release(&arena->lock);
    if (empty) {
        lock_acquire(&heap.lock);
        block_release(block);
        lock_release(&heap.lock);
    }
    if (current && arena_on_tick)
        arena_on_tick();
}
