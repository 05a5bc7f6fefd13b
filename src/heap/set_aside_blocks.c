// What happens to blocks while they are set aside: they give up their labels, get them back, and in the end are freed.
#include "heap/set_aside.h"

#include "base/meta.h"
#include "heap/arena_pool.h"
#include "heap/block_lists.h"
#include "heap/block_supply.h"
#include "heap/reclaim.h"

enum { SHARED_LABELS = 2 * PAGE_BYTES };

// The labels of every bare block. They are all LABEL_SET_ASIDE, which nothing overwrites. Because a bare block still
// has labels to read, the fast paths need not know of it.
static uint8_t *shared_labels;

static bool is_pointed_at(const struct block *block) {
    for (size_t chunk = unit_of(block) / CHUNK_UNITS; chunk * CHUNK_UNITS < unit_of(block) + block_units(block);
         chunk++)
        if ((pages_chunk(chunk)->old_blacklist | pages_chunk(chunk)->new_blacklist) &
            bits_in_chunk(chunk, unit_of(block), block_units(block)))
            return true;
    return false;
}

static bool pages_are_aside(uintptr_t begin, uintptr_t end) {
    for (size_t page = page_number(begin); page <= page_number(end - 1); page++)
        if (!page_set_has(&set_aside_of(page / CHUNK_PAGES)->pages, page % CHUNK_PAGES))
            return false;
    return true;
}

static void swap_labels(struct block *block, uint8_t *labels) {
    for (size_t i = 0, units = block_units(block); i < units; i++) {
        uint64_t *bare = &pages_chunk((unit_of(block) + i) / CHUNK_UNITS)->bare;
        uint64_t unit = bit((unit_of(block) + i) % CHUNK_UNITS);
        *bare = labels == shared_labels ? *bare | unit : *bare & ~unit;
        __atomic_store_n(&block[i].labels, labels, __ATOMIC_RELEASE);
    }
}

static bool may_go_bare(const struct block *block) {
    size_t size = block_label_bytes(block);
    return (block->state == BLOCK_FULL || block->state == BLOCK_PARTIAL || block->state == BLOCK_LARGE) &&
           size <= SHARED_LABELS &&
           heap_vector.count_at_most(block->labels, size, LABEL_LOST) -
                   heap_vector.count_at_most(block->labels, size, LABEL_LIMBO) ==
               block->slots &&
           pages_are_aside(block->start, block->start + block_units(block) * UNIT_BYTES) && !is_pointed_at(block);
}

static void make_bare(struct block *block) {
    if (!shared_labels && (shared_labels = meta_allocate(SHARED_LABELS)))
        memset(shared_labels, LABEL_SET_ASIDE, SHARED_LABELS);
    if (!shared_labels)
        return;
    if (block_is_small(block))
        arena_relist(block, block->slots);
    else
        __atomic_fetch_sub(&heap.in_use, block->size, __ATOMIC_RELAXED);
    uint8_t *labels = block->labels;
    block->state = BLOCK_BARE;
    swap_labels(block, shared_labels);
    meta_free(labels, block_side_bytes(block));
}

bool block_restore_labels(struct block *block) {
    uint8_t *labels = meta_allocate(block_side_bytes(block));
    if (!labels)
        return false;
    memset(labels, LABEL_VOID, block_label_bytes(block));
    memset(labels, LABEL_LOST, block->slots);
    swap_labels(block, labels);
    if (block_is_small(block)) {
        block->state = BLOCK_FULL;
        RELAXED_STORE(block->arena, arena_pool_first());
        arena_relist(block, 0);
    } else {
        block->state = BLOCK_LARGE;
        __atomic_fetch_add(&heap.in_use, block->size, __ATOMIC_RELAXED);
    }
    block_note_lost(block);
    return true;
}

bool set_aside_revive(struct object *object) {
    // The heap's own lock keeps out a pause, but giving labels back needs an arena's too.
    lock_acquire(&heap.lock);
    bool bare = object->block->state == BLOCK_BARE;
    if (bare) {
        lock_release(&heap.lock);
        heap_lock_all();
    }
    bool revived =
        (object->block->state != BLOCK_BARE || block_restore_labels(object->block)) && heap_find(object->start, object);
    if (revived && label_is_lost(*object->label)) {
        RELAXED_STORE(*object->label, (*object->label & LABEL_QUARANTINED) | LABEL_NURSERY);
        block_note_young(object->block);
    }
    if (bare)
        heap_unlock_all();
    else
        lock_release(&heap.lock);
    return revived;
}

// The next block that has any of these units of the chunk, which are taken out of the set.
static struct block *take_block(size_t chunk, uint64_t *units) {
    struct block *block = block_of_unit(&heap.blocks[chunk * CHUNK_UNITS + lowest_bit(*units)]);
    *units &= ~bits_in_chunk(chunk, unit_of(block), block_units(block));
    return block;
}

void set_aside_review_labels(size_t chunk) {
    const struct chunk *whole = pages_chunk(chunk);
    for (uint64_t units = whole->bare & (whole->old_blacklist | whole->new_blacklist); units;)
        block_restore_labels(take_block(chunk, &units));
    for (uint64_t units = whole->aside & ~whole->bare; units;) {
        struct block *block = take_block(chunk, &units);
        if (may_go_bare(block))
            make_bare(block);
    }
}

bool set_aside_may_expire(const struct block *block, size_t slot) {
    uintptr_t start = block_slot_start(block, slot);
    return !is_pointed_at(block) && (block->state == BLOCK_BARE || (label_train(block->labels[slot]) == LABEL_LOST &&
                                                                    pages_are_aside(start, start + block->size)));
}

// An object in a small block with labels goes only if it lies wholly in the chunk whose probation ends.
static bool expires_with(size_t chunk, const struct block *block, size_t slot) {
    uintptr_t start = block_slot_start(block, slot);
    bool whole = block->state == BLOCK_BARE || !block_is_small(block);
    return (whole || (chunk_number(start) == chunk && chunk_number(start + block->size - 1) == chunk)) &&
           set_aside_may_expire(block, slot);
}

struct page_set set_aside_pages_that_expire(size_t chunk) {
    struct page_set pages = set_aside_of(chunk)->pages;
    for (uint64_t units = pages_chunk(chunk)->aside; units;) {
        uint64_t before = units;
        const struct block *block = take_block(chunk, &units);
        bool as_one = block->state == BLOCK_BARE || !block_is_small(block);
        bool all_go = as_one && expires_with(chunk, block, 0);
        for (uint64_t own = all_go ? 0 : before & ~units; own; own &= own - 1) {
            for (unsigned page = 0; page < PAGES_PER_UNIT; page++) {
                struct slots slots =
                    slots_on_page(block, chunk_page_start(chunk, lowest_bit(own) * PAGES_PER_UNIT + page));
                while (!as_one && slots.first < slots.end && expires_with(chunk, block, slots.first))
                    slots.first++;
                if (slots.first < slots.end)
                    pages.of_unit[lowest_bit(own)] &= (uint8_t)~bit(page);
            }
        }
    }
    return pages;
}

size_t set_aside_expire(size_t chunk) {
    // While it is reclaimed, the label of the bare blocks serves to pick out what is to go.
    struct reclaim reclaim = {.condemned = LABEL_SET(LABEL_SET_ASIDE), .action = ACTION_RECLAIM};
    size_t released = 0;
    for (uint64_t units = pages_chunk(chunk)->aside; units;) {
        struct block *block = take_block(chunk, &units);
        if (block->state != BLOCK_BARE) {
            for (size_t slot = 0; slot < block->slots; slot++)
                if (expires_with(chunk, block, slot))
                    block->labels[slot] = LABEL_SET_ASIDE;
            reclaim_block(&reclaim, block);
            continue;
        }
        // It needs labels if the kernel will not let it go.
        uint8_t *labels = expires_with(chunk, block, 0) ? meta_allocate(block_side_bytes(block)) : NULL;
        if (labels) {
            memset(labels + block->slots, LABEL_VOID, block_label_bytes(block) - block->slots);
            released += block->size * block->slots;
            swap_labels(block, labels);
            block_release(block);
        }
    }
    set_aside_withdraw(chunk, ~(uint64_t)0);
    return released + reclaim.reclaimed;
}
