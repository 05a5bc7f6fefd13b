#include "heap/set_aside.h"

#include "base/assert.h"
#include "base/meta.h"
#include "heap/arena_pool.h"
#include "heap/block_lists.h"
#include "heap/block_supply.h"

#include <string.h>

// A page counts as lost although one in this many of its slots is vacant. With more, it is left to fill up.
enum { VACANT_DIVISOR = 4 };
// The labels of every unlabelled block, all LABEL_SET_ASIDE. As it still has some to read, the fast paths need not
// know.
enum { SHARED_LABELS = 2 * PAGE_BYTES };
static uint8_t *shared_labels;

struct page_set chunk_pages_in(size_t chunk, uintptr_t begin, uintptr_t end) {
    struct page_set pages = {0};
    uintptr_t start = chunk_address(chunk);
    if (begin < start + CHUNK_BYTES && end > start)
        page_set_add_run(&pages, (struct run){(max_size(begin, start) - start) / PAGE_BYTES,
                                              min_size(end - start + PAGE_BYTES - 1, CHUNK_BYTES) / PAGE_BYTES});
    return pages;
}

static uintptr_t block_end(const struct block *block) {
    return block->start + block_units(block) * UNIT_BYTES;
}

// The next block that has any of these units of the chunk, which are taken out of the set.
static struct block *take_block(size_t chunk, uint64_t *units) {
    struct block *block = block_of_unit(&heap.blocks[chunk * CHUNK_UNITS + lowest_bit(*units)]);
    *units &= ~bits_in_chunk(chunk, unit_of(block), block_units(block));
    return block;
}

struct slots {
    size_t first, end;
};

// The slots that overlap some pages of a block. The waste after its last slot goes with that slot.
static struct slots slots_on(const struct block *block, size_t chunk, struct run run) {
    size_t last = block->slots - 1;
    return (struct slots){min_size(block_slot_of(block, chunk_page(chunk, run.first)), last),
                          min_size(block_slot_of(block, chunk_page(chunk, run.end) - 1), last) + 1};
}

static struct page_set pages_of(const struct block *block, size_t chunk, const struct page_set *among) {
    struct page_set own = chunk_pages_in(chunk, block->start, block_end(block));
    return among ? page_set_common(&own, among) : own;
}

static bool page_is_lost(const struct block *block, size_t chunk, size_t page) {
    struct slots slots = slots_on(block, chunk, (struct run){page, page + 1});
    size_t vacant = 0;
    for (size_t slot = slots.first; slot < slots.end; slot++) {
        uint8_t label = RELAXED_LOAD(block->labels[slot]);
        if (label <= LABEL_DEAD)
            vacant++;
        else if (label != LABEL_VOID && !label_is_lost(label))
            return false;
    }
    return vacant <= (slots.end - slots.first) / VACANT_DIVISOR;
}

static bool is_altered(const struct block *block) {
    return RELAXED_LOAD(block->altered) & ~ALTERED_BY_MOVE;
}

// Only the release of a whole block undoes what the program did to its pages, so the slots of an altered one stay lost.
static void find_in_small(const struct block *block, size_t chunk, const struct page_set *rest,
                          struct lost_pages *lost) {
    size_t count = block_count_labels(block, LABEL_LIMBO, LABEL_LOST);
    lost->bytes +=
        count * block->size / block_units(block) * count_bits(bits_in_chunk(chunk, unit_of(block), block_units(block)));
    if (!count || block->state == BLOCK_CURRENT || is_altered(block))
        return;
    EACH_RUN(run, rest) {
        for (size_t page = run.first; page < run.end; page++)
            if (count == block->slots || page_is_lost(block, chunk, page))
                page_set_add(&lost->pages, page);
    }
}

struct lost_pages set_aside_find(size_t chunk, size_t biggest) {
    const struct chunk *whole = pages_chunk(chunk);
    struct lost_pages lost = {.pages = whole->aside};
    struct page_set too_big = {0};
    // The heap's first unit is in no block.
    for (uint64_t units = whole->state == CHUNK_MAPPED ? whole->used & (chunk ? UINT64_MAX : ~bit(0)) : 0; units;) {
        const struct block *block = take_block(chunk, &units);
        struct page_set own = pages_of(block, chunk, NULL), rest = own;
        page_set_remove(&rest, &whole->aside);
        if (block->size > biggest)
            page_set_join(&too_big, &own);
        if (block_is_small(block)) {
            if (!page_set_is_empty(&rest))
                find_in_small(block, chunk, &rest, &lost);
        } else if (label_is_lost(RELAXED_LOAD(*block->labels))) {
            lost.bytes += page_set_bytes(&rest);
            page_set_join(&lost.pages, &rest);
            if (is_altered(block))
                page_set_join(&lost.altered, &own);
        }
    }
    page_set_remove(&lost.pages, &too_big);
    return lost;
}

// A pause opens the pages that the program has protected, and protects them again as it ends. So an altered block is
// left to the sweep, which comes later.
static void release(struct block *block) {
    if (!block->altered) {
        block_release(block);
        return;
    }
    block->state = BLOCK_DEAD;
    block->next = heap.unswept;
    heap.unswept = (uint32_t)unit_of(block);
}

// Its slots have changed: files it anew, or releases it if they are all vacant.
static void review(struct block *block) {
    if (block->state == BLOCK_LARGE && *block->labels == LABEL_DEAD) {
        __atomic_fetch_sub(&heap.in_use, block->size, __ATOMIC_RELAXED);
        release(block);
    } else if ((block->state == BLOCK_PARTIAL || block->state == BLOCK_FULL) &&
               arena_relist(block, block_vacant_slots(block))) {
        release(block);
    }
}

// Gives each slot that overlaps these pages the label that `rule` chooses.
typedef uint8_t slot_rule(const struct block *block, size_t slot, void *context);
static void relabel(size_t chunk, const struct page_set *pages, slot_rule *rule, void *context) {
    for (uint64_t units = page_set_units(pages); units;) {
        struct block *block = take_block(chunk, &units);
        ASSERT(block->state != BLOCK_UNLABELLED);
        const struct page_set own = pages_of(block, chunk, pages);
        EACH_RUN(run, &own) {
            for (struct slots slots = slots_on(block, chunk, run); slots.first < slots.end; slots.first++)
                block->labels[slots.first] = rule(block, slots.first, context);
        }
        review(block);
    }
}

static uint8_t label_when_added(const struct block *block, size_t slot, void *context) {
    (void)context;
    uint8_t label = block->labels[slot];
    ASSERT(block->state != BLOCK_CURRENT && label != LABEL_CACHED && (!label_is_taken(label) || label_is_lost(label)));
    return label_is_taken(label) ? LABEL_SET_ASIDE : LABEL_VOID;
}

void set_aside_add(size_t chunk, const struct page_set *pages) {
    relabel(chunk, pages, label_when_added, NULL);
    page_set_join(&pages_chunk(chunk)->aside, pages);
}

// Whether any page of [begin, end) is set aside, or any is not. Pages mostly come and go in address order, so the last
// is the likeliest to answer.
static bool has_page(uintptr_t begin, uintptr_t end, bool aside) {
    for (size_t page = page_number(end - 1) + 1; page-- > page_number(begin);)
        if (page_set_has(&pages_chunk(page / CHUNK_PAGES)->aside, page % CHUNK_PAGES) == aside)
            return true;
    return false;
}

bool set_aside_overlaps(const struct block *block, size_t slot) {
    uintptr_t start = block_slot_start(block, slot);
    return has_page(start, slot + 1 == block->slots ? block_end(block) : start + block->size, true);
}

static uint8_t label_when_removed(const struct block *block, size_t slot, void *context) {
    (void)context;
    uint8_t label = block->labels[slot];
    if (set_aside_overlaps(block, slot))
        return label;
    return label == LABEL_VOID ? LABEL_DEAD : label == LABEL_SET_ASIDE ? LABEL_LOST : label;
}

void set_aside_remove(size_t chunk, const struct page_set *pages) {
    page_set_remove(&pages_chunk(chunk)->aside, pages);
    pages_chunk(chunk)->has_lost = true;
    relabel(chunk, pages, label_when_removed, NULL);
}

static void note_closed(uintptr_t begin, uintptr_t end) {
    for (size_t chunk = chunk_number(begin); chunk_address(chunk) < end; chunk++)
        pages_chunk(chunk)->has_closed = true;
}

struct closing {
    bool (*has_ended)(uintptr_t begin, uintptr_t end);
    size_t bytes;
};

static uint8_t label_when_closed(const struct block *block, size_t slot, void *context) {
    struct closing *closing = context;
    uintptr_t start = block_slot_start(block, slot);
    if (block->labels[slot] == LABEL_VOID || !closing->has_ended(start, start + block->size))
        return block->labels[slot];
    closing->bytes += block->size;
    note_closed(block->start, block_end(block));
    return LABEL_VOID;
}

size_t set_aside_close(size_t chunk, const struct page_set *pages, bool (*has_ended)(uintptr_t begin, uintptr_t end)) {
    struct closing closing = {.has_ended = has_ended};
    relabel(chunk, pages, label_when_closed, &closing);
    return closing.bytes;
}

struct page_set set_aside_find_closed(size_t chunk) {
    struct page_set closed = {0};
    EACH_RUN(run, &pages_chunk(chunk)->aside) {
        for (size_t page = run.first; page < run.end; page++) {
            const struct block *block = block_of_unit(unit_at(chunk_page(chunk, page)));
            struct slots slots = slots_on(block, chunk, (struct run){page, page + 1});
            while (slots.first < slots.end && block->labels[slots.first] == LABEL_VOID)
                slots.first++;
            if (slots.first == slots.end)
                page_set_add(&closed, page);
        }
    }
    return closed;
}

void set_aside_count_on_disk(ptrdiff_t bytes) {
    heap.on_disk += (size_t)bytes;
    RELAXED_STORE(heap.used, heap.used - (size_t)bytes);
}

static void swap_labels(struct block *block, uint8_t *labels) {
    for (size_t i = 0, units = block_units(block); i < units; i++) {
        uint64_t *unlabelled = &pages_chunk((unit_of(block) + i) / CHUNK_UNITS)->unlabelled;
        uint64_t unit = bit((unit_of(block) + i) % CHUNK_UNITS);
        *unlabelled = labels == shared_labels ? *unlabelled | unit : *unlabelled & ~unit;
        __atomic_store_n(&block[i].labels, labels, __ATOMIC_RELEASE);
    }
}

void set_aside_drop_labels(size_t chunk, uint64_t spared, bool exactly) {
    if (!shared_labels && (shared_labels = meta_allocate(SHARED_LABELS)))
        memset(shared_labels, LABEL_SET_ASIDE, SHARED_LABELS);
    const struct chunk *whole = pages_chunk(chunk);
    for (uint64_t units = shared_labels ? page_set_units(&whole->aside) & ~whole->unlabelled : 0; units;) {
        struct block *block = take_block(chunk, &units);
        size_t objects = block_count_labels(block, LABEL_SET_ASIDE, LABEL_SET_ASIDE);
        if (block->state == BLOCK_CURRENT || block_label_bytes(block) > SHARED_LABELS ||
            objects < (exactly ? block->slots : 1) ||
            (spared & bits_in_chunk(chunk, unit_of(block), block_units(block))) ||
            has_page(block->start, block_end(block), false))
            continue;
        if (block_is_small(block))
            arena_relist(block, block->slots);
        else
            __atomic_fetch_sub(&heap.in_use, block->size, __ATOMIC_RELAXED);
        uint8_t *labels = block->labels;
        block->state = BLOCK_UNLABELLED;
        swap_labels(block, shared_labels);
        meta_free(labels, block_side_bytes(block));
    }
}

static bool restore_labels(struct block *block) {
    if (block->state != BLOCK_UNLABELLED)
        return true;
    uint8_t *labels = meta_allocate(block_side_bytes(block));
    if (!labels)
        return false;
    memset(labels, LABEL_VOID, block_label_bytes(block));
    memset(labels, LABEL_SET_ASIDE, block->slots);
    swap_labels(block, labels);
    if (block_is_small(block)) {
        block->state = BLOCK_FULL;
        RELAXED_STORE(block->arena, arena_pool_first());
        arena_relist(block, 0);
    } else {
        block->state = BLOCK_LARGE;
        __atomic_fetch_add(&heap.in_use, block->size, __ATOMIC_RELAXED);
    }
    return true;
}

bool set_aside_restore_labels(size_t chunk, const struct page_set *pages) {
    for (uint64_t units = page_set_units(pages) & pages_chunk(chunk)->unlabelled; units;)
        if (!restore_labels(take_block(chunk, &units)))
            return false;
    return true;
}

// The heap's lock keeps out a pause, which may have changed the object's labels since the caller found it.
static bool revive(struct object *object) {
    if (!heap_find(object->start, object) || *object->label == LABEL_SET_ASIDE || !label_is_taken(*object->label))
        return false;
    if (label_is_lost(*object->label)) {
        RELAXED_STORE(*object->label, (*object->label & LABEL_QUARANTINED) | LABEL_NURSERY);
        block_note_young(object->block);
    }
    return true;
}

bool set_aside_revive(struct object *object) {
    lock_acquire(&heap.lock);
    bool revived = revive(object);
    lock_release(&heap.lock);
    return revived;
}

// Giving labels back needs an arena's lock too. With no memory for them, the object stays as it is.
bool set_aside_revive_or_close(struct object *object) {
    heap_lock_all();
    bool revived = revive(object);
    if (!revived && restore_labels(object->block) && heap_find(object->start, object) &&
        *object->label == LABEL_SET_ASIDE) {
        *object->label = LABEL_VOID;
        note_closed(object->block->start, block_end(object->block));
    }
    heap_unlock_all();
    return revived;
}
