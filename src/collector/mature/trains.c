#include "collector/mature/trains.h"

#include "base/meta.h"
#include "heap/page_heap.h"
#include "heap/reclaim.h"

#include <string.h>

// Each step scans every page that points into its trains, so few big trains cost less than many small ones.
enum { TRAINS_PER_LAP = 12, OLD_GREY_BIT = 2 };
// Labels kept back, so that a step can always open a train for its survivors.
enum { SPARE_LABELS = 2 };

struct trains trains = {.least_bytes = MB};

// A traced object is scanned whole, and what it points to is remembered under the page that called for it. Later pages
// of the same object need not call for it again while nothing has changed.
static struct traced {
    const uint8_t *label;
    size_t page;
} last_traced;

static label_set in_service(void) {
    label_set set = 0;
    for (size_t i = 0; i < trains.count; i++)
        set |= LABEL_SET(trains.order[i]);
    return set;
}

static void rank(void) {
    label_set before = 0;
    for (size_t i = 0; i < trains.count; i++) {
        trains.older[trains.order[i]] = before;
        before |= LABEL_SET(trains.order[i]);
    }
    trains.older[LABEL_PERMANENT] = before;
}

size_t trains_bytes(void) {
    size_t bytes = 0;
    for (size_t i = 0; i < trains.count; i++)
        bytes += trains.bytes[trains.order[i]];
    return bytes;
}

static void open_train(unsigned spare) {
    label_set unused = ALL_TRAINS & ~in_service() & ~trains.ended;
    if (count_bits(unused) > spare) {
        uint8_t label = (uint8_t)lowest_bit(unused);
        trains.order[trains.count++] = label;
        trains.bytes[label] = 0;
        rank();
    }
    trains.room = max_size(heap.in_use / TRAINS_PER_LAP, trains.least_bytes);
}

void trains_open_next(void) {
    open_train(SPARE_LABELS);
}

static void tell_marker(struct marker *marker) {
    last_traced.label = NULL;
    marker_begin(marker, trains.young | trains.condemned, 0, LABEL_FREE);
}

bool trains_start(struct marker *marker) {
    if (!trains.old.entries && !mark_stack_make(&trains.old, marker->stack.room + MARK_BATCH, OLD_GREY_BIT))
        return false;
    heap_unmark(ALL_TRAINS);
    trains.count = trains.condemned_count = 0;
    trains.condemned = trains.ended = 0;
    trains.young = YOUNG_LABELS;
    trains.remembered = meta_table(TABLE_REMEMBERED);
    trains.cars = meta_table(TABLE_CARS);
    open_train(0);
    marker->tracked = true;
    tell_marker(marker);
    return true;
}

void trains_stop(struct marker *marker) {
    marker_abandon(marker);
    marker->tracked = false;
    trains.old.depth = trains.old.recover_from = 0;
    trains.old.overflowed = false;
    heap_unmark(ALL_TRAINS);
}

bool trains_resume(struct marker *marker) {
    marker->stack.unchecked = marker->stack.depth;
    trains.old.unchecked = trains.old.depth;
    marker->origin = (struct origin){0};
    last_traced.label = NULL;
    return meta_grow(TABLE_REMEMBERED, heap.span / PAGE_BYTES * sizeof *trains.remembered) &&
           meta_grow(TABLE_CARS, heap.span / UNIT_BYTES * sizeof *trains.cars);
}

void trains_remember_permanent(void) {
    for (const struct block *block = NULL; (block = heap_next_block(block));) {
        if (!heap.kinds[block->kind].permanent || block->scan == SCAN_NOTHING)
            continue;
        for (size_t page = 0; page < block_units(block) * PAGES_PER_UNIT; page++)
            trains.remembered[unit_of(block) * PAGES_PER_UNIT + page] = ALL_TRAINS;
    }
}

void trains_condemn(struct marker *marker, size_t count) {
    trains.condemned_count = min_size(count, trains.count);
    for (size_t i = 0; i < trains.condemned_count; i++)
        trains.condemned |= LABEL_SET(trains.order[i]);
    if (trains.condemned_count == trains.count)
        open_train(0);
    tell_marker(marker);
}

void trains_end(struct marker *marker, bool revivable) {
    trains.ended = trains.condemned;
    trains.condemned = 0;
    trains.count -= trains.condemned_count;
    memmove(trains.order, trains.order + trains.condemned_count, trains.count);
    trains.condemned_count = 0;
    rank();
    if (revivable)
        trains.young |= trains.ended;
    tell_marker(marker);
}

void trains_release(struct marker *marker) {
    trains.ended = 0;
    trains.young = YOUNG_LABELS;
    tell_marker(marker);
}

// How an object with this label is scanned. False if it is not: it is young, or no object at all.
static bool origin_for(uint8_t label, size_t page, struct origin *origin) {
    uint8_t train = (uint8_t)label_train(label);
    if (train < LABEL_PERMANENT || label_in(label, trains.ended))
        return false;
    if (label_in(label, trains.condemned))
        *origin = (struct origin){.referrer = REFERRER_CONDEMNED};
    else
        *origin = (struct origin){(uint32_t)page, train, train == LABEL_PERMANENT ? REFERRER_LIVE : REFERRER_IN_TRAIN};
    return true;
}

static void scan_page(struct marker *marker, struct block *block, uintptr_t begin) {
    size_t page = page_number(begin);
    uintptr_t end = begin + PAGE_BYTES;
    size_t slot = block_slot_of(block, begin);
    size_t limit = min_size(block_slot_of(block, end - 1) + 1, block->slots);
    // A pointer may lie across the edge of the page.
    size_t margin = marker->rules.unaligned ? MARK_OVERLAP : 0;
    for (size_t next; slot < limit; slot = next) {
        uint8_t label = block->labels[slot];
        for (next = slot + 1; block->scan == SCAN_WHOLE && next < limit && block->labels[next] == label;)
            next++;
        struct origin origin;
        if (!origin_for(label, page, &origin))
            continue;
        mark_set_origin(marker, origin);
        uintptr_t first = block_slot_start(block, slot);
        if (block->scan == SCAN_WHOLE) {
            mark_range(marker, (const void *)max_size(first, begin - margin),
                       (const void *)min_size(block_slot_start(block, next), end + margin));
        } else if (last_traced.label != block->labels + slot || last_traced.page >= page) {
            last_traced = (struct traced){block->labels + slot, page};
            mark_children(marker, &(struct object){(char *)first, block->size, block->labels + slot, block});
        }
    }
}

void trains_scan_pages(struct marker *marker, uintptr_t begin, uintptr_t end) {
    for (uintptr_t page = begin; page < end; page += PAGE_BYTES)
        trains.remembered[page_number(page)] = 0;
    const struct block *unit = unit_at(begin);
    if (!unit->labels || unit->scan == SCAN_NOTHING)
        return;
    struct block *block = block_of_unit(unit);
    for (uintptr_t page = begin; page < end; page += PAGE_BYTES)
        scan_page(marker, block, page);
    mark_set_origin(marker, (struct origin){0});
}
