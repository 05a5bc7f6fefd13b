#include "heap/reclaim.h"

#include "heap/arena_pool.h"
#include "heap/block_lists.h"
#include "heap/block_supply.h"
#include "heap/huge_pages.h"
#include "heap/page_heap.h"

static size_t relabel(const struct block *block, struct replacement rule) {
    return heap_vector.replace(block->labels, block_label_bytes(block), rule);
}

static void poison_if_dying(const struct object *object, void *context) {
    const struct reclaim *reclaim = context;
    uint8_t label = *object->label;
    bool dies = (label & LABEL_QUARANTINED) || reclaim->action == ACTION_RECLAIM ||
                (reclaim->action == ACTION_LIMBO && label_is_lost(label));
    // Only the start of a big one, most of which may never have been touched.
    if (dies && label_in(label, reclaim->condemned) && !object->block->altered)
        memset(object->start, POISON_BYTE, min_size(object->size, MB));
}

static void report_if_lost(const struct object *object, void *context) {
    const struct reclaim *reclaim = context;
    if (label_is_plain(*object->label) && label_in(*object->label, reclaim->condemned))
        reclaim->on_lost(object);
}

// It counts with a replacement that changes nothing.
static bool has_label_in(const struct block *block, label_set labels) {
    return relabel(block, (struct replacement){labels, .keep = UINT8_MAX}) != 0;
}

// Returns how many objects died, and adds those that went into limbo to the total.
static size_t advance_lost(struct reclaim *reclaim, struct block *block) {
    const label_set condemned = reclaim->condemned;
    const label_set lost = LABEL_SET(LABEL_LIMBO) | LABEL_SET(LABEL_LOST);
    size_t died = 0;
    // What the program did to a slot's pages would outlast the slot, so it stays lost.
    bool may_die = !block_is_small(block) || !block->altered;
    if (reclaim->on_lost && has_label_in(block, condemned & ~lost))
        heap_each_object_in(block, report_if_lost, reclaim);
    if (reclaim->action == ACTION_LIMBO && may_die)
        died = relabel(block, (struct replacement){condemned & lost, .value = LABEL_DEAD});
    else if (reclaim->admits_no_more && may_die)
        died = relabel(block, (struct replacement){condemned & LABEL_SET(LABEL_LIMBO), .value = LABEL_DEAD});
    else
        relabel(block, (struct replacement){condemned & LABEL_SET(LABEL_LIMBO), .value = LABEL_LOST});
    size_t fresh = relabel(block, (struct replacement){condemned & ~lost, .value = LABEL_LIMBO});
    reclaim->unconfirmed += fresh * block->size;
    heap.found_lost += fresh * block->size;
    if (fresh) {
        block_note_young(block);
        block_note_lost(block);
    }
    return died;
}

// Dead blocks are listed in address order, so that the sweep frees the lowest first.
static void queue_for_sweep(struct reclaim *reclaim, struct block *block) {
    uint32_t *link = reclaim->last_dead ? &heap.blocks[reclaim->last_dead].next : &heap.unswept;
    block->state = BLOCK_DEAD;
    block->next = *link;
    *link = reclaim->last_dead = (uint32_t)unit_of(block);
}

void reclaim_block(struct reclaim *reclaim, struct block *block) {
    if (block->state == BLOCK_DEAD || block->state == BLOCK_LEAVING || block->state == BLOCK_UNLABELLED)
        return;
    if (heap.settings.stress)
        heap_each_object_in(block, poison_if_dying, reclaim);
    label_set condemned = reclaim->condemned;
    size_t reclaimed = 0;
    if (reclaim->any_quarantined)
        reclaimed += relabel(block, (struct replacement){condemned, .flags = LABEL_QUARANTINED, .value = LABEL_DEAD});
    if (reclaim->action == ACTION_RECLAIM)
        reclaimed += relabel(block, (struct replacement){condemned, .value = LABEL_DEAD});
    if (reclaim->action == ACTION_LIMBO || reclaim->action == ACTION_PROBATION)
        reclaimed += advance_lost(reclaim, block);
    reclaim->reclaimed += reclaimed * block->size;
    if (block->state == BLOCK_CURRENT)
        block_note_young(block);

    if (block->state == BLOCK_LARGE && reclaimed) {
        __atomic_fetch_sub(&heap.in_use, block->size, __ATOMIC_RELAXED);
        queue_for_sweep(reclaim, block);
    } else if (block->state == BLOCK_PARTIAL || block->state == BLOCK_FULL) {
        if (arena_relist(block, block_vacant_slots(block)))
            queue_for_sweep(reclaim, block);
    }
}

void heap_report_arenas(void) {
    for (struct arena *arena = arena_pool_first(); arena; arena = arena->next)
        arena_report(arena);
}

void reclaim_heap(struct reclaim *reclaim) {
    huge_pages_after_marking();
    for (struct block *block = NULL; (block = heap_next_block(block));)
        reclaim_block(reclaim, block);
    heap_report_arenas();
}

void reclaim_young(struct reclaim *reclaim) {
    if (heap.has_cached) {
        reclaim_heap(reclaim);
        return;
    }
    for (size_t index = 0; index < pages_chunk_count(); index++) {
        uint64_t young = pages_chunk(index)->young;
        pages_chunk(index)->young = 0;
        for (; young; young &= young - 1)
            reclaim_block(reclaim, &heap.blocks[index * CHUNK_UNITS + lowest_bit(young)]);
    }
    heap_report_arenas();
}

void heap_unmark(label_set labels) {
    huge_pages_after_marking();
    for (struct block *block = NULL; (block = heap_next_block(block));) {
        if (relabel(block, (struct replacement){labels, .keep = LABEL_QUARANTINED, .value = LABEL_NURSERY}))
            block_note_young(block);
        for (size_t i = 0; i < block_units(block); i++)
            block[i].greys = 0;
    }
}
