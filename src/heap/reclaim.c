#include "heap/reclaim.h"

#include "heap/arena_pool.h"
#include "heap/block_lists.h"
#include "heap/block_supply.h"
#include "heap/page_heap.h"

static size_t relabel(const struct block *block, struct replacement rule) {
    return heap_vector.replace(block->labels, block_label_bytes(block), rule);
}

static void poison_if_dying(const struct object *object, void *context) {
    const struct verdict *verdict = context;
    uint8_t label = *object->label;
    bool dies = (label & LABEL_FREED) || verdict->sentence == SENTENCE_DEATH ||
                (verdict->sentence == SENTENCE_LIMBO && label == LABEL_LIMBO);
    // Only the start of a big one, most of which may never have been touched.
    if (dies && label_in(label, verdict->condemned) && !object->block->protected)
        memset(object->start, POISON_BYTE, min_size(object->size, MB));
}

// Dead blocks are listed in address order, so that the sweep frees the lowest first.
static void bury(struct verdict *verdict, struct block *block) {
    uint32_t *link = verdict->last_dead ? &heap.blocks[verdict->last_dead].next : &heap.unswept;
    block->state = BLOCK_DEAD;
    block->next = *link;
    *link = verdict->last_dead = (uint32_t)unit_of(block);
}

void verdict_on_block(struct verdict *verdict, struct block *block) {
    if (block->state == BLOCK_DEAD || block->state == BLOCK_LEAVING)
        return;
    if (heap.settings.poison)
        heap_each_object_in(block, poison_if_dying, verdict);
    label_set condemned = verdict->condemned;
    size_t killed = 0;
    size_t suspected = 0;
    if (verdict->any_freed)
        killed += relabel(block, (struct replacement){condemned, .flags = LABEL_FREED, .value = LABEL_DEAD});
    if (verdict->sentence == SENTENCE_DEATH)
        killed += relabel(block, (struct replacement){condemned, .value = LABEL_DEAD});
    if (verdict->sentence == SENTENCE_LIMBO) {
        killed += relabel(block, (struct replacement){condemned & LABEL_SET(LABEL_LIMBO), .value = LABEL_DEAD});
        suspected = relabel(block, (struct replacement){condemned, .value = LABEL_LIMBO});
    }
    verdict->killed += killed * block->size;
    verdict->suspected += suspected * block->size;
    if (suspected || block->state == BLOCK_HELD)
        block_note_young(block);

    if (block->state == BLOCK_LARGE && killed) {
        __atomic_fetch_sub(&heap.in_use, block->size, __ATOMIC_RELAXED);
        bury(verdict, block);
    } else if (block->state == BLOCK_OPEN || block->state == BLOCK_FULL) {
        if (arena_refile(block, block_vacant_slots(block)))
            bury(verdict, block);
    }
}

static void report_arenas(void) {
    for (struct arena *arena = arenas_first(); arena; arena = arena->next)
        arena_report(arena);
}

void verdict_on_heap(struct verdict *verdict) {
    for (struct block *block = NULL; (block = heap_next_block(block));)
        verdict_on_block(verdict, block);
    report_arenas();
}

void verdict_on_young(struct verdict *verdict) {
    for (size_t index = 0; index < pages_chunk_count(); index++) {
        uint64_t young = pages_chunk(index)->young;
        pages_chunk(index)->young = 0;
        for (; young; young &= young - 1)
            verdict_on_block(verdict, &heap.blocks[index * CHUNK_UNITS + lowest_bit(young)]);
    }
    report_arenas();
}

void heap_unmark(label_set labels) {
    for (struct block *block = NULL; (block = heap_next_block(block));) {
        if (relabel(block, (struct replacement){labels, .keep = LABEL_FREED, .value = LABEL_NURSERY}))
            block_note_young(block);
        for (size_t i = 0; i < block_units(block); i++)
            block[i].greys = 0;
    }
}
