#include "heap/block_supply.h"

#include "base/assert.h"
#include "base/meta.h"
#include "heap/huge_pages.h"
#include "heap/page_heap.h"
#include "heap/size_class.h"
#include "platform/limits/limits.h"

#include <string.h>

// Enough dead blocks at a time that the lowest is usually among them.
enum { FIRST_SWEEP = 8 };

struct vector_routines heap_vector;
static size_t moved_blocks;

size_t block_side_bytes(const struct block *block) {
    return block_label_bytes(block) + (heap.kinds[block->kind].unnoted ? 0 : block->slots * heap.settings.note_bytes);
}

void block_supply_sweep(size_t count) {
    for (; count && heap.unswept; count--) {
        struct block *block = &heap.blocks[heap.unswept];
        heap.unswept = block->next;
        block_release(block);
    }
}

// Sweeps only as far as it must to avoid touching new memory. Returns the first unit, or 0.
static size_t take_units(size_t units, size_t alignment, bool shun_blacklist, bool apart, bool *zeroed) {
    bool trimmed = false;
    for (size_t batch = FIRST_SWEEP;;) {
        size_t first = apart && !trimmed ? pages_find_apart(units) : pages_find(units, alignment, shun_blacklist);
        if (heap.unswept && !pages_are_resident(first, units)) {
            block_supply_sweep(batch);
            batch *= 2;
            continue;
        }
        enum take_result result = pages_take(first, units);
        if (result == TAKEN_RESIDENT || result == TAKEN_ZEROED) {
            *zeroed = result == TAKEN_ZEROED;
            return first;
        }
        if (result == TAKE_AGAIN)
            continue;
        if (trimmed)
            return 0;
        block_supply_sweep(SIZE_MAX);
        if (limits_count_mappings())
            pages_decay(true);
        shun_blacklist = false;
        trimmed = true;
    }
}

// Repeats what finds a slot in each later unit. The rest of an unused unit's descriptor is zero already.
static void spread(struct block *block, size_t from) {
    const struct block first = *block;
    for (size_t i = from, units = block_units(block); i < units; i++)
        memcpy(&block[i], &first, offsetof(struct block, frees));
}

static struct block *make(struct block model, size_t alignment, bool *zeroed) {
    model.scan = heap.kinds[model.kind].scan;
    model.labels = meta_allocate(block_side_bytes(&model));
    if (!model.labels)
        return NULL;
    // A false pointer into a small pointer-free object costs only that object.
    bool shun_blacklist = model.scan != SCAN_NOTHING || model.state == BLOCK_LARGE;
    bool apart = heap.kinds[model.kind].apart && block_is_small(&model);
    size_t first = take_units(block_units(&model), alignment, shun_blacklist, apart, zeroed);
    if (!first) {
        meta_free(model.labels, block_side_bytes(&model));
        return NULL;
    }
    memset(model.labels + model.slots, LABEL_VOID, block_label_bytes(&model) - model.slots);
    model.start = unit_start(first);
    struct block *block = &heap.blocks[first];
    *block = model;
    spread(block, 1);
    return block;
}

struct block *block_make_small(unsigned kind, size_t size_class, bool least, bool *zeroed) {
    size_t size = size_class_bytes(size_class);
    size_t units = least ? round_up(size, UNIT_BYTES) / UNIT_BYTES : size_class_units(size_class);
    heap.kinds_in_use = max_size(heap.kinds_in_use, kind + 1);
    huge_pages_expect(units * UNIT_BYTES, !least && (size <= PAGE_BYTES || heap.kinds[kind].cleared));
    struct block model = {
        .reciprocal = UINT64_MAX / size + 1,
        .size = size,
        .list = (uint16_t)((size_t)kind * SIZE_CLASSES + size_class),
        .kind = (uint8_t)kind,
        .slots = (uint16_t)(units * UNIT_BYTES / size),
        .state = BLOCK_LEAVING,
    };
    return make(model, UNIT_BYTES, zeroed);
}

struct block *block_make_large(unsigned kind, size_t size, size_t alignment, bool *zeroed) {
    struct block model = {.size = size, .kind = (uint8_t)kind, .slots = 1, .charged = 1, .state = BLOCK_LARGE};
    huge_pages_expect(size, false);
    return make(model, alignment, zeroed);
}

// Gives the block's units from `from` on to the page heap. False if they are altered and cannot be put right.
static bool give(struct block *block, size_t from) {
    size_t first = unit_of(block) + from;
    size_t units = block_units(block) - from;
    bool altered = RELAXED_LOAD(block->altered);
    if (heap.tracks_writes && heap.before_release)
        heap.before_release(unit_start(first), units * UNIT_BYTES);
    if (altered && !pages_renew(first, units))
        return false;
    memset(block + from, 0, units * sizeof *block);
    pages_give(first, units);
    if (altered)
        pages_note_purged(first, units);
    return true;
}

bool block_resize_large(struct block *block, size_t size) {
    size_t had = block_units(block);
    size_t wanted = round_up(size, UNIT_BYTES) / UNIT_BYTES;
    size_t next = unit_of(block) + had;
    if (wanted > had) {
        if (!pages_are_free(next, wanted - had))
            return false;
        huge_pages_expect(size - block->size, false);
        enum take_result result = pages_take(next, wanted - had);
        if (result != TAKEN_RESIDENT && result != TAKEN_ZEROED)
            return false;
    } else if (wanted < had && !give(block, wanted)) {
        return false;
    }
    for (size_t i = 0; i < min_size(had, wanted); i++)
        RELAXED_STORE(block[i].size, size);
    spread(block, had);
    return true;
}

void block_release(struct block *block) {
    ASSERT(!block->arena && block->start == unit_start(unit_of(block)));
    uint8_t *labels = block->labels;
    size_t bytes = block_side_bytes(block);
    bool moved = block->altered & ALTERED_BY_MOVE;
    if (give(block, 0)) {
        meta_free(labels, bytes);
        moved_blocks -= moved;
    } else {
        // No other object may ever lie in these pages.
        memset(labels, LABEL_FREE, block->slots);
        block->state = BLOCK_LEAVING;
    }
}

void block_note_moved(struct block *block) {
    ASSERT(block->state == BLOCK_LARGE && !(block->altered & ALTERED_BY_MOVE));
    __atomic_fetch_or(&block->altered, ALTERED_BY_MOVE, __ATOMIC_RELAXED);
    moved_blocks++;
}

size_t block_moved_count(void) {
    return moved_blocks;
}

size_t block_count_labels(const struct block *block, uint8_t lowest, uint8_t highest) {
    size_t size = block_label_bytes(block);
    size_t up_to = heap_vector.count_at_most(block->labels, size, highest);
    return up_to - min_size(heap_vector.count_at_most(block->labels, size, lowest - 1), up_to);
}

size_t block_vacant_slots(const struct block *block) {
    size_t vacant = heap_vector.count_at_most(block->labels, block_label_bytes(block), LABEL_DEAD);
    __atomic_thread_fence(__ATOMIC_ACQUIRE); // see arena.h
    return vacant;
}

void block_note_lost(const struct block *block) {
    for (size_t chunk = unit_of(block) / CHUNK_UNITS; chunk * CHUNK_UNITS < unit_of(block) + block_units(block);
         chunk++)
        pages_chunk(chunk)->has_lost = true;
}

void block_note_young(struct block *block) {
    uint64_t *young = &pages_chunk(unit_of(block) / CHUNK_UNITS)->young;
    uint64_t unit = bit(unit_of(block) % CHUNK_UNITS);
    if (!(RELAXED_LOAD(*young) & unit))
        __atomic_fetch_or(young, unit, __ATOMIC_RELAXED);
}
