#include "collector/trains/remembered.h"

#include "collector/trains/trains.h"

// A traced object is scanned whole, and what it points to is remembered under the page that called for it. Later pages
// of the same object need not call for it again while nothing has changed.
static struct traced {
    const uint8_t *label;
    size_t page;
} last_traced;

void remembered_forget_traced(void) {
    last_traced.label = NULL;
}

// How an object with this label is scanned. False if it is not: it is young and not yet marked, or no object at all.
static bool origin_for(uint8_t label, size_t page, struct origin *origin) {
    uint8_t train = (uint8_t)label_train(label);
    if (train < LABEL_PERMANENT || label_in(label, step.ended | trains.young))
        return false;
    enum referrer referrer = label_in(label, step.condemned) ? REFERRER_CONDEMNED : REFERRER_IN_TRAIN;
    *origin = (struct origin){(uint32_t)page, train,
                              train == LABEL_PERMANENT || train >= LABEL_FIRST_AGED ? REFERRER_LIVE : referrer};
    return true;
}

static void trace(struct marker *marker, const struct block *block, size_t slot, struct origin origin) {
    uintptr_t start = block_slot_start(block, slot);
    uint8_t *label = block->labels + slot;
    if (marker->beside) {
        if (origin.referrer != REFERRER_CONDEMNED)
            step.traced.entries[step.traced.depth++] =
                (struct work){start, work_info(block, block->size) | work_referrer(origin.referrer, origin.label)};
    } else if (last_traced.label != label || last_traced.page >= origin.page) {
        last_traced = (struct traced){label, origin.page};
        mark_set_origin(marker, origin);
        mark_children(marker, &(struct object){(char *)start, block->size, label, block_of_unit(block)});
    }
}

static void scan_page(struct marker *marker, const struct block *block, size_t page) {
    uintptr_t begin = heap.base + page * PAGE_BYTES;
    uintptr_t end = begin + PAGE_BYTES;
    // What the tracer leaves for a pause may not be scanned before the next minor collection, which needs its record.
    trains.remembered[page] &= marker->beside && block->scan == SCAN_TRACED ? AGED_LABELS : 0;
    size_t slot = block_slot_of(block, begin);
    size_t limit = min_size(block_slot_of(block, end - 1) + 1, block->slots);
    // A pointer may lie across the edge of the page.
    size_t margin = marker->rules.unaligned ? MARK_OVERLAP : 0;
    const uint8_t *labels = block->labels;
    for (size_t next; slot < limit; slot = next) {
        uint8_t label = RELAXED_LOAD(labels[slot]);
        for (next = slot + 1; block->scan == SCAN_WHOLE && next < limit && RELAXED_LOAD(labels[next]) == label;)
            next++;
        struct origin origin;
        if (!origin_for(label, page, &origin))
            continue;
        if (block->scan == SCAN_TRACED) {
            trace(marker, block, slot, origin);
            continue;
        }
        mark_set_origin(marker, origin);
        marker->run = block_slot_start(block, slot);
        marker->run_bytes = block_slot_start(block, next) - marker->run;
        mark_range(marker, (const void *)max_size(block_slot_start(block, slot), begin - margin),
                   (const void *)min_size(block_slot_start(block, next), end + margin));
    }
    marker->run_bytes = 0;
    mark_set_origin(marker, (struct origin){0});
}

void remembered_scan_page(struct marker *marker, size_t page) {
    uintptr_t address = heap.base + page * PAGE_BYTES;
    const struct block *block = trains_settled_block(unit_at(address), address);
    if (block && block->scan != SCAN_NOTHING)
        scan_page(marker, block, page);
    else
        trains.remembered[page] = 0;
}

// Whether the block has an object that a scan of its pages would not pass over.
static bool has_old_objects(const struct block *block) {
    label_set *cars = &trains.cars[unit_of(block)];
    if (heap.kinds[block->kind].permanent)
        *cars |= LABEL_SET(LABEL_PERMANENT);
    return *cars & ~(POINTS_TO_AGED | trains.young | step.ended);
}

void remembered_scan_dirty(struct marker *marker, uintptr_t begin, uintptr_t end) {
    const struct block *block = block_of_unit(unit_at(begin));
    bool any = has_old_objects(block);
    for (size_t page = page_number(begin); page < page_number(end); page++) {
        if (!any) {
            trains.remembered[page] = 0;
            continue;
        }
        // The processor's own prefetching stops at the edge of a page, and at each gap between old objects.
        for (size_t at = 0; page + 1 < page_number(end) && at < PAGE_BYTES; at += CACHE_LINE)
            __builtin_prefetch((const char *)heap.base + (page + 1) * PAGE_BYTES + at);
        scan_page(marker, block, page);
    }
}

bool remembered_scan_for_aged(struct marker *marker, bool (*is_over)(void)) {
    const label_set condemned = ages_condemned();
    for (size_t unit = 0; condemned && unit < trains.span / UNIT_BYTES; unit++) {
        if (!(trains.cars[unit] & POINTS_TO_AGED))
            continue;
        label_set remaining = 0;
        bool scanned = false;
        for (size_t page = unit * PAGES_PER_UNIT; page < (unit + 1) * PAGES_PER_UNIT; page++) {
            if (trains.remembered[page] & condemned) {
                remembered_scan_page(marker, page);
                scanned = true;
            }
            remaining |= trains.remembered[page];
        }
        if (!(remaining & AGED_LABELS))
            trains.cars[unit] &= ~POINTS_TO_AGED;
        if (scanned && is_over())
            return false;
    }
    return true;
}
