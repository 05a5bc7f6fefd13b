#include "collector/trains/verify.h"

#include "base/print.h"
#include "collector/core.h"
#include "collector/trains/trains.h"
#include "heap/size_class.h"

#include <string.h>

#define REQUIRE(truth)                                                                                                 \
    do {                                                                                                               \
        if (!(truth))                                                                                                  \
            print_fatal("the trains are damaged: it is not true that %s", #truth);                                     \
    } while (0)

static void verify_order(void) {
    label_set before = 0;
    for (size_t i = 0; i < trains.count; i++) {
        uint8_t train = trains.order[i];
        REQUIRE(label_in(train, ALL_TRAINS & ~AGED_LABELS & ~before & ~step.ended));
        REQUIRE(trains.older[train] == (before | AGED_LABELS));
        REQUIRE(label_in(train, step.condemned) == (step.condemned && i < step.width));
        before |= LABEL_SET(train);
    }
    REQUIRE(trains.count > 0 && !label_in(trains.order[trains.count - 1], step.condemned));
}

static void verify_stack(const struct mark_stack *stack) {
    REQUIRE(stack->depth <= stack->room + MARK_BATCH);
    for (const struct work *work = stack->entries; work < stack->entries + stack->depth; work++)
        REQUIRE(work->start - heap.base < heap.span && work_scan(*work) != SCAN_NOTHING);
}

static void verify_step(void) {
    REQUIRE((step.condemned != 0) == (step.phase != STEP_NONE && step.phase != STEP_RECLAIM));
    REQUIRE((step.ended != 0) == (step.phase == STEP_RECLAIM));
    REQUIRE(step.condemned || !step_has_work());
    verify_stack(&core.marker->stack);
    verify_stack(&step.stack);
    verify_stack(&step.traced);
}

static bool will_be_recovered(const struct block *block, const struct mark_stack *stack) {
    return (block->greys & stack->grey_bit) &&
           (stack->overflowed || (stack->recover_from && stack->recover_from <= unit_of(block)));
}

static void verify_labels(const struct block *block, label_set in_use) {
    for (size_t slot = 0; slot < block->slots; slot++) {
        uint8_t label = block->labels[slot];
        if (label_in(label, ALL_TRAINS))
            REQUIRE(label_in(label, in_use) && label_in(label, trains.cars[unit_of(block)]));
        if (label & LABEL_GREY)
            REQUIRE(will_be_recovered(block, &core.marker->stack) || will_be_recovered(block, &step.stack));
    }
}

void verify_trains(void) {
    if (!core.options->verify)
        return;
    verify_order();
    verify_step();
    label_set in_use = trains_in_service() | step.ended | ages_condemned() | ages_marked();
    for (const struct block *block = NULL; (block = heap_next_block(block));)
        verify_labels(block, in_use);
}

// A stale word may come to point to an object that is made after its page was scanned. That object is in no older train
// than the word's, but it may be aged, and every train is older than a permanent object; so those are not checked.
static void verify_word(uintptr_t at, uint8_t holder) {
    const char *word;
    memcpy(&word, (const void *)at, sizeof word);
    struct object target;
    if (heap_find(word, &target) && word == target.start &&
        label_in(*target.label, trains.older[holder] & ~AGED_LABELS))
        REQUIRE(label_in(*target.label, trains.remembered[page_number(at)]));
}

static void verify_object(const struct object *object, void *in_service) {
    if (!label_in(*object->label, *(label_set *)in_service))
        return;
    uintptr_t at = (uintptr_t)object->start;
    uintptr_t end = at + object->size;
    for (; at < end; at += sizeof at) {
        if (!block_is_small(object->block) && mark_first_touched && at % PAGE_BYTES == 0 && end - at > MB)
            at = min_size(mark_first_touched(at, end), end - sizeof at);
        verify_word(at, (uint8_t)label_train(*object->label));
    }
}

void verify_remembered_sets(void) {
    label_set in_service = trains_in_service();
    for (struct block *block = NULL; core.options->verify && (block = heap_next_block(block));)
        if (block->scan == SCAN_WHOLE)
            heap_each_object_in(block, verify_object, &in_service);
}
