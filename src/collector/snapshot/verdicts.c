// The copy's mark, and how its result gets into the program's labels.
//
// A slot may have changed hands since the snapshot, and its new object must not share the old one's fate. Where free
// makes a slot reusable, every object is given a train's label before the snapshot, and nothing gives one out until the
// verdicts are applied; a new object is in the nursery. So a slot that still has a train's label holds what it held.
// Where free only quarantines, no slot changes hands between collections.
#include "collector/snapshot/verdicts.h"

#include "base/assert.h"
#include "collector/stats.h"
#include "heap/block_supply.h"
#include "heap/page_heap.h"
#include "heap/size_class.h"
#include "platform/clock.h"
#include "platform/helpers/helper.h"
#include "platform/memory/memory.h"
#include "platform/os.h"

enum {
    BLOCKS_PER_LOOK = 64,                                         // at the clock
    WORDS_PER_UNIT = 1 + 2 * (UNIT_BYTES / GRANULE / WINDOW + 1), // the most that records can take
};

static size_t verdicts_bytes(size_t capacity) {
    return round_up(sizeof(struct verdicts) + capacity * sizeof(uint64_t), PAGE_BYTES);
}

struct verdicts *verdicts_make(void) {
    size_t capacity = pages_chunk_count() + heap.mapped / UNIT_BYTES * WORDS_PER_UNIT;
    struct verdicts *verdicts = helper_shared_memory(verdicts_bytes(capacity));
    if (verdicts) {
        verdicts->capacity = capacity;
        verdicts->count = verdicts->chunks = pages_chunk_count();
    }
    return verdicts;
}

void verdicts_free(struct verdicts *verdicts) {
    memory_unmap((uintptr_t)verdicts, verdicts_bytes(verdicts->capacity));
}

// The labels whose objects, if unmarked in the snapshot, are sure to be the same ones later.
static label_set same_objects(void) {
    return core.trains | LABEL_SET(LABEL_LIMBO) | (heap.settings.quick_free ? 0 : LABEL_SET(LABEL_NURSERY));
}

enum { IS_LOST = 1, IS_REVIVED = 2 };

static void record_block(struct verdicts *verdicts, const struct block *block, const uint8_t meanings[256]) {
    size_t windows = round_up(block->slots, WINDOW) / WINDOW;
    uint64_t *record = &verdicts->words[verdicts->count];
    uint64_t any = 0;
    ASSERT(verdicts->count + 1 + 2 * windows <= verdicts->capacity);
    for (size_t window = 0; window < windows; window++) {
        _Alignas(WINDOW) uint8_t found[WINDOW];
        for (size_t i = 0; i < WINDOW; i++)
            found[i] = meanings[block->labels[window * WINDOW + i]];
        any |= record[1 + 2 * window] = cpu_bytes_having(found, IS_LOST);
        any |= record[2 + 2 * window] = cpu_bytes_having(found, IS_REVIVED);
    }
    record[0] = unit_of(block) << 32 | windows;
    verdicts->count += any ? 1 + 2 * windows : 0;
}

static const char *mark(struct verdicts *verdicts, uint8_t meanings[256]) {
    struct marker *marker = core.marker;
    enum reclaimable reclaimable = core_reclaimable();
    uint8_t survivor = full_condemn_all(marker, reclaimable);
    uint8_t revived = (uint8_t)lowest_bit(ALL_TRAINS & ~core.trains & ~LABEL_SET(survivor));
    for (unsigned label = 0; label < 256; label++) {
        bool condemned = marker->fate[label] != label;
        meanings[label] = label_train(label) == revived ? IS_REVIVED : condemned && label_in(label, same_objects());
        if (condemned && label_is_lost(label))
            marker->fate[label] = (label & LABEL_QUARANTINED) | revived;
    }
    const char *failure = full_mark_roots(marker, reclaimable);
    while (!failure && (mark_scan(marker, &marker->stack, SIZE_MAX) || mark_recover(&marker->stack)))
        continue;
    verdicts->scanned = marker->scanned;
    verdicts->overflows = marker->overflows;
    return failure;
}

void verdicts_gather(struct verdicts *verdicts) {
    uint8_t meanings[256];
    uint64_t began = os_now();
    int64_t used = clock_read(CLOCK_THREAD_CPUTIME_ID);
    verdicts->failure = mark(verdicts, meanings);
    used = clock_read(CLOCK_THREAD_CPUTIME_ID) - used;
    uint64_t length = os_now() - began;
    verdicts->marking_time = used > 0 ? min_size((uint64_t)used, length) : length;
    verdicts->waiting_time = length - verdicts->marking_time;
    for (struct block *block = NULL; !verdicts->failure && (block = heap_next_block(block));)
        record_block(verdicts, block, meanings);
    for (size_t chunk = 0; chunk < verdicts->chunks; chunk++)
        verdicts->words[chunk] = pages_chunk(chunk)->new_blacklist;
}

// Lost objects pass through a label of their own, by which reclaim_block picks them out.
static void apply_record(const uint64_t *record, struct reclaim *reclaim, uint8_t passing) {
    struct block *block = &heap.blocks[record[0] >> 32];
    size_t windows = (uint32_t)record[0];
    if (!block->labels || block_of_unit(block) != block || round_up(block->slots, WINDOW) / WINDOW != windows)
        return; // it has been released, and what is there now is new
    label_set relabelled = same_objects() & ~LABEL_SET(LABEL_LIMBO);
    uint8_t survivor = (uint8_t)lowest_bit(core.trains);
    for (size_t window = 0; window < windows; window++) {
        uint8_t *labels = block->labels + window * WINDOW;
        for (uint64_t revived = record[2 + 2 * window]; revived; revived &= revived - 1) {
            uint8_t *label = &labels[lowest_bit(revived)];
            if (*label == LABEL_SET_ASIDE)
                blacklist_add(unit_number(block_slot_start(block, (size_t)(label - block->labels))));
            else if (label_is_lost(*label))
                *label = (*label & LABEL_QUARANTINED) | survivor;
        }
        for (uint64_t lost = record[1 + 2 * window]; lost; lost &= lost - 1) {
            uint8_t *label = &labels[lowest_bit(lost)];
            if (label_in(*label, relabelled))
                *label = (*label & LABEL_QUARANTINED) | passing;
        }
    }
    if (block->state != BLOCK_UNLABELLED)
        reclaim_block(reclaim, block);
}

bool verdicts_apply(const struct verdicts *verdicts, size_t *cursor, struct reclaim *reclaim, uint64_t deadline) {
    if (*cursor == 0) {
        for (; *cursor < verdicts->chunks; ++*cursor)
            pages_chunk(*cursor)->new_blacklist |= verdicts->words[*cursor];
        blacklist_expire();
    }
    // Whatever is in limbo now was there at the snapshot, and is revived first if it was marked.
    uint8_t passing = (uint8_t)lowest_bit(ALL_TRAINS & ~core.trains);
    ASSERT(!verdicts->failure && core.trains && !label_in(passing, core.trains | YOUNG_LABELS));
    struct reclaim now = core_reclaim(LABEL_SET(passing) | LABEL_SET(LABEL_LIMBO));
    for (size_t done = 1; *cursor < verdicts->count && (done % BLOCKS_PER_LOOK || os_now() < deadline); done++) {
        const uint64_t *record = &verdicts->words[*cursor];
        apply_record(record, &now, passing);
        *cursor += 1 + 2 * (size_t)(uint32_t)record[0];
    }
    heap_report_arenas();
    reclaim->reclaimed += now.reclaimed;
    reclaim->unconfirmed += now.unconfirmed;
    return *cursor == verdicts->count;
}
