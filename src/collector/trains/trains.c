#include "collector/trains/trains.h"

#include "base/assert.h"
#include "base/meta.h"
#include "collector/trains/remembered.h"
#include "collector/trains/tracer.h"
#include "collector/trains/tuning.h"

#include <string.h>

// Labels kept back: one for the survivors of a step that condemns every train, and one for a full collection's.
enum { SPARE_LABELS = 2 };

struct trains trains;

label_set trains_in_service(void) {
    label_set set = 0;
    for (size_t i = 0; i < trains.count; i++)
        set |= LABEL_SET(trains.order[i]);
    return set;
}

static void rank(void) {
    label_set before = AGED_LABELS;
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

static void append(uint8_t label, size_t bytes) {
    trains.order[trains.count++] = label;
    trains.bytes[label] = bytes;
    rank();
}

static void open_train(unsigned spare) {
    label_set unused = ALL_TRAINS & ~AGED_LABELS & ~trains_in_service() & ~step.ended;
    ASSERT(unused);
    if (count_bits(unused) > spare)
        append((uint8_t)lowest_bit(unused), 0);
    trains.room = max_size(RELAXED_LOAD(heap.in_use) / tuning.trains_per_lap, tuning.least_train);
}

void trains_open_next(void) {
    open_train(SPARE_LABELS);
}

void trains_open_for_survivors(void) {
    open_train(0);
}

void trains_retire(size_t count) {
    ASSERT(count < trains.count);
    trains.count -= count;
    memmove(trains.order, trains.order + count, trains.count);
    rank();
}

void trains_tell_marker(struct marker *marker) {
    // A face takes it that a collection which condemns no train is about new objects only, and may skip its records
    // of the others. Aged labels count as trains there, so they also serve to say that everything is young.
    trains.young =
        YOUNG_LABELS | LABEL_SET(LABEL_LOST) | (trains.all_may_be_young ? ages_unmarked() : ages_condemned());
    // Where garbage has to be confirmed, a pointer still revives what a step has not yet put in limbo.
    if (step.reclaim.action != ACTION_RECLAIM)
        trains.young |= step.ended;
    remembered_forget_traced();
    marker_begin(marker, trains.young | step.condemned, 0, LABEL_FREE);
}

static bool cover_heap(void) {
    trains.remembered = meta_table(TABLE_REMEMBERED);
    trains.cars = meta_table(TABLE_CARS);
    if (!meta_grow(TABLE_REMEMBERED, heap.span / PAGE_BYTES * sizeof *trains.remembered) ||
        !meta_grow(TABLE_CARS, heap.span / UNIT_BYTES * sizeof *trains.cars))
        return false;
    trains.span = heap.span;
    return true;
}

// Pointers within one train need no record, so only those from permanent objects are left to remember.
static void adopt(uint8_t survivors) {
    append(survivors, heap.in_use);
    for (const struct block *block = NULL; (block = heap_next_block(block));) {
        bool permanent = heap.kinds[block->kind].permanent;
        trains.cars[unit_of(block)] = LABEL_SET(permanent ? LABEL_PERMANENT : survivors);
        size_t pages = permanent && block->scan != SCAN_NOTHING ? block_units(block) * PAGES_PER_UNIT : 0;
        for (size_t page = 0; page < pages; page++)
            trains.remembered[unit_of(block) * PAGES_PER_UNIT + page] = LABEL_SET(survivors);
    }
}

bool trains_start(struct marker *marker, uint8_t survivors) {
    if (!step_make_stacks(marker->stack.room + MARK_BATCH) || !cover_heap())
        return false;
    memset(trains.cars, 0, trains.span / UNIT_BYTES * sizeof *trains.cars);
    trains.count = 0;
    trains.all_may_be_young = survivors == LABEL_FREE;
    if (trains.all_may_be_young)
        heap_unmark(ALL_TRAINS);
    else
        adopt(survivors);
    open_train(0);
    ages_start();
    marker->tracked = &trains_loops;
    trains_tell_marker(marker);
    return true;
}

label_set trains_stop(struct marker *marker) {
    label_set in_use = trains_in_service() | step.ended | AGED_LABELS;
    marker_abandon(marker);
    marker->tracked = NULL;
    step_abandon();
    return in_use;
}

bool trains_resume(struct marker *marker) {
    marker->stack.unchecked = marker->stack.depth;
    step.stack.unchecked = step.stack.depth;
    step.traced.unchecked = step.traced.depth;
    marker->origin = (struct origin){0};
    remembered_forget_traced();
    return cover_heap();
}

void trains_before_release(uintptr_t start, size_t size) {
    if (trains_settled_block(unit_at(start), start))
        tracer_stop();
    size_t end = min_size(start + size - heap.base, trains.span);
    for (size_t unit = unit_number(start); unit < end / UNIT_BYTES; unit++)
        RELAXED_STORE(trains.cars[unit], 0);
}
