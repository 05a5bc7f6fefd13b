// The heap verifier: the invariants in block.h, arena.h and page_heap.h, checked one by one.
#include "heap/arena_pool.h"
#include "heap/block_supply.h"
#include "heap/page_heap.h"
#include "heap/set_aside.h"

#define REQUIRE(truth)                                                                                                 \
    do {                                                                                                               \
        if (!(truth))                                                                                                  \
            return #truth;                                                                                             \
    } while (0)

struct totals {
    size_t used, in_use, partial, current, dead;
};

static bool has_bit(uint64_t set, size_t unit) {
    return set & bit(unit % CHUNK_UNITS);
}

static const char *verify_labels(const struct block *block) {
    bool young = heap.has_cached || has_bit(pages_chunk(unit_of(block) / CHUNK_UNITS)->young, unit_of(block));
    bool permanent = heap.kinds[block->kind].permanent;
    for (size_t slot = 0; slot < block_label_bytes(block); slot++) {
        uint8_t label = block->labels[slot];
        REQUIRE(label == LABEL_VOID || slot < block->slots);
        REQUIRE(slot >= block->slots || (label != LABEL_VOID && label != LABEL_SET_ASIDE) ||
                set_aside_overlaps(block, slot));
        REQUIRE(label <= LABEL_DEAD || label == LABEL_VOID ||
                (block->state != BLOCK_DEAD && block->state != BLOCK_LEAVING));
        if (!label_is_taken(label))
            continue;
        REQUIRE(label_train(label) >= LABEL_LIMBO);
        REQUIRE((label_train(label) == LABEL_PERMANENT) == permanent);
        REQUIRE(young || !label_in(label, YOUNG_LABELS));
    }
    return NULL;
}

static const char *verify_block(const struct block *block, struct totals *totals) {
    REQUIRE(block->labels && block->start == unit_start(unit_of(block)) && block->state != BLOCK_UNUSED);
    REQUIRE(block->kind < heap.settings.kinds && block->scan == heap.kinds[block->kind].scan);
    REQUIRE(block_is_small(block) ? block->size == size_class_bytes(block->list % SIZE_CLASSES) : block->slots == 1);
    for (size_t i = 0; i < block_units(block); i++) {
        const struct chunk *chunk = pages_chunk((unit_of(block) + i) / CHUNK_UNITS);
        REQUIRE(chunk->state == CHUNK_MAPPED && has_bit(chunk->used & chunk->resident, unit_of(block) + i));
        REQUIRE(block[i].labels == block->labels && block[i].start == block->start && block[i].size == block->size);
    }
    bool owned = block->state == BLOCK_CURRENT || block->state == BLOCK_PARTIAL || block->state == BLOCK_FULL;
    REQUIRE(owned == (block->arena != NULL));
    REQUIRE(block->state != BLOCK_CURRENT || block->arena->lists[block->list].block == unit_of(block));
    if (owned) {
        REQUIRE(block->charged >= block->slots - block_vacant_slots(block));
        totals->in_use += block->charged * block->size;
    } else if (block->state == BLOCK_LARGE && *block->labels >= LABEL_VOID) {
        totals->in_use += block->size;
    }
    totals->used += block_units(block) * UNIT_BYTES;
    totals->partial += block->state == BLOCK_PARTIAL;
    totals->current += block->state == BLOCK_CURRENT;
    totals->dead += block->state == BLOCK_DEAD;
    return verify_labels(block);
}

// A thread that is stopped inside its fast path has a cached label too many, but never a wrong entry.
static const char *verify_cache(const struct free_list *list, size_t index) {
    REQUIRE(list->bottom <= list->top && list->top <= list->limit);
    for (const struct cached_slot *slot = list->bottom; slot < list->top; slot++) {
        struct object object;
        REQUIRE(heap_find(slot->object, &object) && object.start == slot->object && object.block->list == index);
        REQUIRE(object.label == slot->label && *slot->label == LABEL_CACHED);
    }
    return NULL;
}

static const char *verify_arena(const struct arena *arena, struct totals *totals) {
    totals->in_use -= (size_t)arena->in_use;
    for (size_t index = 0; index < arena_list_count(); index++) {
        const struct free_list *list = &arena->lists[index];
        const struct block *current = &heap.blocks[list->block];
        REQUIRE(list->block ? current->state == BLOCK_CURRENT && current->arena == arena : !list->slots);
        totals->current -= list->block != 0;
        const char *fault = verify_cache(list, index);
        if (fault)
            return fault;
        // Another thread may be stopped half-way through changing its list.
        if (list->block && arena == arena_of_thread) {
            REQUIRE(list->start == block_slot_start(current, (size_t)(list->labels - current->labels)));
            REQUIRE(!(list->slots & ~cpu_bytes_at_most(list->labels, LABEL_DEAD)));
        }
        uint32_t previous = 0;
        for (uint32_t unit = arena->partial[index]; unit; previous = unit, unit = heap.blocks[unit].next) {
            const struct block *block = &heap.blocks[unit];
            REQUIRE(block->state == BLOCK_PARTIAL && block->arena == arena && block->list == index);
            REQUIRE(block->previous == previous && totals->partial-- > 0);
        }
    }
    return NULL;
}

static const char *verify_pages(void) {
    size_t idle = 0;
    size_t mapped = 0;
    for (size_t index = 0; index < pages_chunk_count(); index++) {
        const struct chunk *chunk = pages_chunk(index);
        REQUIRE(!(chunk->aged & ~(chunk->resident & ~chunk->used)) && !(chunk->young & ~chunk->used));
        REQUIRE(chunk->state == CHUNK_MAPPED || !chunk->resident);
        for (uint64_t unused = chunk->resident & ~chunk->used; unused; unused &= unused - 1)
            REQUIRE(!heap.blocks[index * CHUNK_UNITS + lowest_bit(unused)].labels);
        idle += count_bits(chunk->resident & ~chunk->used) * (size_t)UNIT_BYTES;
        mapped += chunk->state == CHUNK_MAPPED ? CHUNK_BYTES : 0;
    }
    REQUIRE(idle == heap.idle && mapped == heap.mapped);
    return NULL;
}

static size_t unlabelled_bytes(void) {
    size_t units = 0;
    for (size_t index = 0; index < pages_chunk_count(); index++)
        units += count_bits(pages_chunk(index)->unlabelled);
    return units * UNIT_BYTES;
}

// No slot on a page that is set aside is live, or can be allocated.
static const char *verify_set_aside(size_t index) {
    const struct chunk *chunk = pages_chunk(index);
    struct page_set unlabelled = page_set_of_units(chunk->unlabelled);
    page_set_remove(&unlabelled, &chunk->aside);
    REQUIRE(!(page_set_units(&chunk->aside) & ~chunk->used) && page_set_is_empty(&unlabelled));
    EACH_RUN(run, &chunk->aside) {
        for (uintptr_t at = chunk_page(index, run.first), next; at < chunk_page(index, run.end); at = next) {
            const struct block *block = block_of_unit(unit_at(at));
            size_t slot = block_slot_of(block, at);
            REQUIRE((block->state == BLOCK_UNLABELLED) == has_bit(chunk->unlabelled, unit_number(at)));
            bool whole_unit = block->state == BLOCK_UNLABELLED || !block_is_small(block) || slot >= block->slots;
            next = whole_unit ? unit_start(unit_number(at) + 1) : block_slot_start(block, slot + 1);
            REQUIRE(block->labels[slot] == LABEL_SET_ASIDE || block->labels[slot] == LABEL_VOID);
        }
    }
    return NULL;
}

bool set_aside_has_no_live_slot(size_t chunk) {
    return !verify_set_aside(chunk);
}

const char *heap_verify(void) {
    struct totals totals = {0};
    const char *fault = verify_pages();
    for (size_t index = 0; !fault && index < pages_chunk_count(); index++)
        fault = verify_set_aside(index);
    for (struct block *block = NULL; !fault && (block = heap_next_block(block));)
        fault = verify_block(block, &totals);
    for (const struct arena *arena = arena_pool_first(); !fault && arena; arena = arena->next)
        fault = verify_arena(arena, &totals);
    if (fault)
        return fault;
    for (uint32_t unit = heap.unswept; unit; unit = heap.blocks[unit].next)
        REQUIRE(heap.blocks[unit].state == BLOCK_DEAD && totals.dead-- > 0);
    REQUIRE(totals.partial == 0 && totals.current == 0 && totals.dead == 0);
    REQUIRE(totals.used + unlabelled_bytes() == heap.used + heap.on_disk && totals.in_use == heap.in_use);
    return NULL;
}
