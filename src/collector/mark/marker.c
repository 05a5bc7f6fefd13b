// The marker's state, its recovery from overflow, and its calls on whole objects. The loops are in scan_loops.h.
#include "collector/mark/marker_internal.h"

#include "base/meta.h"
#include "heap/page_heap.h"

bool mark_stack_make(struct mark_stack *stack, size_t entries, uint8_t grey_bit) {
    *stack = (struct mark_stack){.room = entries - MARK_BATCH, .grey_bit = grey_bit};
    stack->entries = meta_allocate(entries * sizeof *stack->entries);
    return stack->entries != NULL;
}

struct marker *marker_make(size_t stack_entries) {
    struct marker *marker = meta_allocate(sizeof *marker);
    if (marker && mark_stack_make(&marker->stack, stack_entries, 1))
        return marker;
    meta_free(marker, sizeof *marker);
    return NULL;
}

void marker_begin(struct marker *marker, label_set condemned, uint8_t flags, uint8_t mark) {
    for (unsigned label = 0; label < COUNT_OF(marker->fate); label++) {
        bool is_condemned = label_in(label, condemned) && (label & flags) == flags;
        marker->fate[label] = is_condemned ? (label & LABEL_QUARANTINED) | mark : label;
    }
    marker->condemned = condemned;
    marker->scanned = 0;
}

void mark_stack_clear(struct mark_stack *stack) {
    stack->depth = stack->unchecked = stack->recover_from = 0;
    stack->overflowed = false;
}

void marker_abandon(struct marker *marker) {
    mark_stack_clear(&marker->stack);
}

void mark_grey(struct marker *marker, struct mark_stack *stack, uint8_t *label, uintptr_t start) {
    RELAXED_STORE(*label, *label | LABEL_GREY);
    mark_note_grey(marker, stack, block_of_unit(unit_at(start)));
}

void mark_note_grey(struct marker *marker, struct mark_stack *stack, struct block *block) {
    if (!(RELAXED_LOAD(block->greys) & stack->grey_bit))
        RELAXED_STORE(block->greys, block->greys | stack->grey_bit);
    stack->overflowed = true;
    marker->overflows++;
}

// Returns false if the stack filled first.
static bool recover_block(struct mark_stack *stack, struct block *block) {
    for (size_t first = 0; first < block->slots; first += WINDOW) {
        for (uint64_t greys = cpu_bytes_having(block->labels + first, LABEL_GREY); greys; greys &= greys - 1) {
            if (stack->depth >= stack->room / 2)
                return false;
            size_t slot = first + lowest_bit(greys);
            uint8_t label = block->labels[slot] &= (uint8_t)~LABEL_GREY;
            // How it was reached is forgotten. An aged object is in no train that its targets could join.
            uint64_t from =
                work_referrer(label_in(label, AGED_LABELS) ? REFERRER_LIVE : REFERRER_IN_TRAIN, label_train(label));
            stack->entries[stack->depth++] =
                (struct work){block_slot_start(block, slot), work_info(block, block->size) | from};
        }
    }
    block->greys &= (uint8_t)~stack->grey_bit;
    return true;
}

bool mark_recover(struct mark_stack *stack) {
    while (stack->depth == 0 && (stack->recover_from || stack->overflowed)) {
        if (!stack->recover_from) {
            stack->overflowed = false;
            stack->recover_from = 1;
        }
        size_t units = heap.span / UNIT_BYTES;
        for (; stack->recover_from < units; stack->recover_from++) {
            struct block *block = &heap.blocks[stack->recover_from];
            if ((block->greys & stack->grey_bit) && !recover_block(stack, block))
                return true;
        }
        stack->recover_from = 0;
    }
    return stack->depth > 0;
}

void mark_children(struct marker *marker, const struct object *object) {
    const struct kind *kind = &heap.kinds[object->block->kind];
    if (kind->scan == SCAN_WHOLE) {
        mark_range(marker, object->start, object->start + object->size);
    } else if (kind->scan == SCAN_TRACED) {
        bool scanning = marker->scanning;
        marker->scanning = true;
        kind->trace(marker, object->start, object->size, object->block->kind);
        marker->scanning = scanning;
    }
}

void mark_root_memory(struct marker *marker, const struct block *block, uintptr_t start, size_t size) {
    struct mark_stack *stack = &marker->stack;
    if (stack->depth >= stack->room / 2)
        mark_scan_in_parallel(marker);
    stack->entries[stack->depth++] = (struct work){start, work_info(block, size)};
}

void mark_only(struct marker *marker, const struct object *object) {
    if (!marker->tracked) {
        RELAXED_STORE(*object->label, marker->fate[*object->label]);
        return;
    }
    // An old object that was never scanned would hide its targets from the remembered set.
    mark_word(marker, (uintptr_t)object->start);
}

void mark_undo(struct marker *marker, const struct object *object) {
    if (!marker->tracked && label_in(*object->label, ALL_TRAINS))
        *object->label = (*object->label & LABEL_QUARANTINED) | LABEL_NURSERY;
}

void mark_drain(struct marker *marker) {
    if (marker->drain) {
        marker->drain(marker);
        return;
    }
    do
        mark_scan_in_parallel(marker);
    while (mark_recover(&marker->stack));
}

bool mark_is_condemned(const struct marker *marker, const struct object *object) {
    uint8_t label = RELAXED_LOAD(*object->label);
    return label_in(label, marker->condemned) && marker->fate[label] != label;
}

bool mark_is_minor(const struct marker *marker) {
    return marker->tracked && !(marker->condemned & ALL_TRAINS);
}
