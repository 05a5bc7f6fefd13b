// The heap as a whole, and operations on single objects.
#include "heap/heap.h"

#include "base/meta.h"
#include "heap/arena_pool.h"
#include "heap/block_supply.h"
#include "heap/page_heap.h"
#include "platform/memory/memory.h"
#include "platform/os.h"

// Memory goes back after one to two periods: soon to a person who watches, and seldom to a program that reuses it.
#define DECAY_PERIOD (NS_PER_S / 2)
// Less idle memory than this is not worth a system call.
#define DECAY_FROM (1 * MB)
// Each costs a system call.
enum { REAP_PER_DECAY = 64 };

struct heap heap;

bool heap_start(const struct heap_settings *settings) {
    heap.base = meta_start();
    heap.blocks = meta_table(TABLE_BLOCKS);
    heap.settings = *settings;
    heap_vector = *vector_best();
    return heap.base && pages_start();
}

bool heap_find(const void *address, struct object *object) {
    size_t offset = (uintptr_t)address - heap.base;
    if (offset >= RELAXED_LOAD(heap.span))
        return false;
    // A copy, so that a block being released under us gives a stale answer and not a wild one.
    struct block unit = heap.blocks[offset / UNIT_BYTES];
    if (!unit.labels || unit.start - heap.base > offset)
        return false;
    struct block *block = unit_at(unit.start);
    size_t slot = block_slot_of(&unit, (uintptr_t)address);
    uintptr_t start = block_slot_start(&unit, slot);
    if (slot >= block->slots || (uintptr_t)address - start >= unit.size)
        return false;
    *object = (struct object){(char *)start, unit.size, unit.labels + slot, block};
    return true;
}

void *heap_note(const struct object *object) {
    const struct block *block = object->block;
    ASSERT(!heap.kinds[block->kind].unnoted);
    return block->labels + block_label_bytes(block) +
           (size_t)(object->label - block->labels) * heap.settings.note_bytes;
}

// `unit` is not in the middle of a block.
static struct block *first_block_from(size_t unit) {
    for (size_t index = unit / CHUNK_UNITS; index < pages_chunk_count(); unit = ++index * CHUNK_UNITS) {
        const struct chunk *chunk = pages_chunk(index);
        uint64_t used = (chunk->used & ~chunk->unlabelled) >> unit % CHUNK_UNITS;
        if (used && chunk->state == CHUNK_MAPPED)
            return &heap.blocks[unit + lowest_bit(used)];
    }
    return NULL;
}

struct block *heap_next_block(const struct block *after) {
    return first_block_from(after ? unit_of(after) + block_units(after) : 1);
}

struct block *heap_block_from(size_t unit) {
    struct block *block = first_block_from(unit);
    return block && block_of_unit(block) != block ? heap_next_block(block_of_unit(block)) : block;
}

size_t heap_objects_in(const struct block *block) {
    return block->slots - heap_vector.count_at_most(block->labels, block_label_bytes(block), LABEL_CACHED);
}

void heap_each_object_in(struct block *block, void (*visit)(const struct object *object, void *context),
                         void *context) {
    for (size_t first = 0; first < block->slots; first += WINDOW) {
        for (uint64_t taken = ~cpu_bytes_at_most(block->labels + first, LABEL_VOID); taken; taken &= taken - 1) {
            size_t slot = first + lowest_bit(taken);
            visit(&(struct object){(char *)block_slot_start(block, slot), block->size, block->labels + slot, block},
                  context);
        }
    }
}

void heap_each_object_of(uint64_t kinds, void (*visit)(const struct object *object, void *context), void *context) {
    for (struct block *block = NULL; (block = heap_next_block(block));)
        if (kinds & bit(block->kind))
            heap_each_object_in(block, visit, context);
}

void heap_each_object(void (*visit)(const struct object *object, void *context), void *context) {
    heap_each_object_of(~(uint64_t)0, visit, context);
}

void heap_inspect(void (*visit)(const struct object *object, void *context), void *context) {
    lock_acquire(&heap.lock);
    heap_each_object(visit, context);
    lock_release(&heap.lock);
}

struct heap_usage heap_measure(void) {
    lock_acquire(&heap.lock);
    struct heap_usage usage = {.used = heap.used, .idle = heap.idle, .peak = heap.peak};
    for (struct block *block = NULL; (block = heap_next_block(block));)
        usage.allocated += heap_objects_in(block) * block->size;
    lock_release(&heap.lock);
    return usage;
}

void heap_free(const struct object *object) {
    struct block *block = object->block;
    char *start = object->start;
    if (block_is_small(block)) {
        arena_free(unit_at((uintptr_t)start), object->label, start);
        return;
    }
    lock_acquire(&heap.lock);
    CPU_HOLD(start);
    // Two threads may have raced to free it.
    if (block->state == BLOCK_LARGE && block->labels == object->label) {
        __atomic_fetch_sub(&heap.in_use, block->size, __ATOMIC_RELAXED);
        block_release(block);
    }
    lock_release(&heap.lock);
}

bool heap_resize(const struct object *object, size_t size) {
    struct block *block = object->block;
    if (block_is_small(block))
        return heap_slot_suits(object->size, size);
    if (size <= MAX_SMALL / 2 || size > ZONE_BYTES)
        return false;
    size = round_up(size, PAGE_BYTES);
    if (size == object->size)
        return true;
    // As under glibc, what the program has done to the pages must then hold for all of them, or for none.
    if (size > object->size && RELAXED_LOAD(block->altered) & (ALTERED_WHOLLY | ALTERED_IN_PART))
        return false;
    lock_acquire(&heap.lock);
    bool resized = block_resize_large(block, size);
    if (resized) {
        __atomic_fetch_add(&heap.in_use, size - object->size, __ATOMIC_RELAXED);
        if (size > object->size && heap.tracks_writes)
            heap.before_use(block->start + object->size, round_up(size, UNIT_BYTES) - object->size);
    }
    lock_release(&heap.lock);
    return resized;
}

bool heap_trim(void) {
    lock_acquire(&heap.lock);
    arena_pool_reap(SIZE_MAX);
    arena_tidy();
    block_supply_sweep(SIZE_MAX);
    bool any = heap.idle > 0;
    pages_decay(true);
    lock_release(&heap.lock);
    return any;
}

void heap_decay(uint64_t now) {
    static uint64_t last;
    if (now - RELAXED_LOAD(last) < DECAY_PERIOD || !lock_try(&heap.lock))
        return;
    // Dead blocks that allocation has not wanted for a whole period are idle too.
    static uint32_t stale;
    if (heap.unswept == stale)
        block_supply_sweep(SIZE_MAX);
    arena_pool_reap(REAP_PER_DECAY);
    stale = heap.unswept;
    if (heap.idle >= DECAY_FROM)
        pages_decay(false);
    RELAXED_STORE(last, now);
    lock_release(&heap.lock);
}
