#include "report/formats/view.h"

#include <math.h>
#include <search.h>
#include <string.h>

static struct tally scaled(struct tally tally, double scale) {
    return (struct tally){(uint64_t)round((double)tally.bytes * scale), (uint64_t)round((double)tally.blocks * scale)};
}

struct view_items view_gather(struct pool *pool, const struct report *reports, enum view view) {
    struct view_items items = {0};
    for (const struct report *report = reports; report; report = report->next) {
        struct records records = view == VIEW_LOST      ? (struct records){report->records, report->record_count}
                                 : view == VIEW_GROWING ? report->trend
                                                        : report->live;
        size_t first = items.count;
        for (size_t i = 0; i < records.count; i++) {
            const struct record *record = &records.all[i];
            if (view == VIEW_LOST && (record->known || !(record_is_leak(record) || record_is_hazard(record))))
                continue;
            struct tally tally = scaled(view == VIEW_GROWING ? record->fresh : record->tally, record->scale);
            // The sampled blocks may account for all the others. But a check that fails must have something to show.
            if (tally.blocks || tally.bytes)
                *POOL_APPEND(pool, items.all, items.count) = (struct view_item){report, record, tally};
            else if (items.count == first && view == VIEW_LOST && i + 1 == records.count)
                *POOL_APPEND(pool, items.all, items.count) = (struct view_item){report, record, record->tally};
        }
    }
    return items;
}

bool view_is_estimate(const struct report *reports) {
    while (reports && !reports->check.sample_bytes)
        reports = reports->next;
    return reports;
}

// Without a line, a function is the nearest thing to one, and without a name an instruction is.
static int by_line(const void *left, const void *right) {
    const struct frame *a = ((const struct culprit *)left)->frame, *b = ((const struct culprit *)right)->frame;
    if (!a || !b || a->line != b->line)
        return a && b ? COMPARE(a->line, b->line) : COMPARE(!a, !b);
    if (a->line)
        return strcmp(a->file, b->file);
    int order = strcmp(a->function, b->function);
    if (!order)
        order = strcmp(a->module, b->module);
    return order || a->function[0] ? order : COMPARE(a->offset, b->offset);
}

static int by_size(const void *left, const void *right) {
    const struct culprit *a = left, *b = right;
    return a->tally.bytes != b->tally.bytes ? COMPARE(b->tally.bytes, a->tally.bytes) : by_line(a, b);
}

struct inquiry {
    struct pool *pool;
    void *tree; // of struct culprit
    struct culprit **all;
    size_t count;
};

// NULL if nothing has been charged to that line yet.
static struct culprit *known_culprit(const struct inquiry *inquiry, const struct stack *stack) {
    struct culprit **found =
        tfind(&(struct culprit){.frame = stack->depth ? stack_blame(stack) : NULL}, &inquiry->tree, by_line);
    return found ? *found : NULL;
}

static void charge(struct culprit *culprit, const struct view_item *item, struct tally tally) {
    tally_add(&culprit->tally, tally);
    if (item->record->kind == GROUP_INDIRECT)
        tally_add(&culprit->indirect, tally);
    culprit->processes += culprit->last != item->report;
    culprit->last = item->report;
}

static void charge_own_line(struct inquiry *inquiry, const struct view_item *item, struct tally tally) {
    const struct stack *stack = &item->record->stack;
    struct culprit *culprit = known_culprit(inquiry, stack);
    if (!culprit) {
        culprit = pool_take(inquiry->pool, 1, sizeof *culprit);
        *culprit = (struct culprit){.frame = stack->depth ? stack_blame(stack) : NULL, .example = *item};
        or_out_of_memory(tsearch(culprit, &inquiry->tree, by_line));
        inquiry->all = pool_grow(inquiry->pool, inquiry->all, inquiry->count, sizeof(void *));
        inquiry->all[inquiry->count++] = culprit;
    }
    if (item->tally.bytes > culprit->example.tally.bytes) {
        culprit->example = *item;
        culprit->frame = stack->depth ? stack_blame(stack) : NULL;
    }
    charge(culprit, item, tally);
}

// An owner that the baseline has is no culprit, and one that was not sampled is no help. What those hold is charged to
// the line that allocated it.
static void charge_item(struct inquiry *inquiry, const struct view_item *item) {
    const struct record *record = item->record;
    struct tally rest = record->tally;
    for (size_t i = 0; i < record->share_count; i++) {
        const struct share *share = &record->shares[i];
        struct culprit *owner = share->owner.depth ? known_culprit(inquiry, &share->owner) : NULL;
        if (owner) {
            charge(owner, item, scaled(share->tally, record->scale));
            rest = (struct tally){rest.bytes - share->tally.bytes, rest.blocks - share->tally.blocks};
        }
    }
    if (rest.blocks)
        charge_own_line(inquiry, item, rest.blocks == record->tally.blocks ? item->tally : scaled(rest, record->scale));
}

static void leave_in_pool(void *culprit) {
    (void)culprit;
}

// A report's direct leaks come before its indirect ones, so each owner is known by the time that it is needed.
struct culprits culprits_find(struct pool *pool, const struct report *reports, enum view view) {
    struct view_items items = view_gather(pool, reports, view);
    struct inquiry inquiry = {.pool = pool};
    for (size_t i = 0; i < items.count; i++)
        charge_item(&inquiry, &items.all[i]);
    tdestroy(inquiry.tree, leave_in_pool);
    struct culprits culprits = {.all = pool_take(pool, inquiry.count, sizeof(struct culprit)), .count = inquiry.count};
    for (size_t i = 0; i < inquiry.count; i++) {
        culprits.all[i] = *inquiry.all[i];
        tally_add(&culprits.total, culprits.all[i].tally);
    }
    sort(culprits.all, culprits.count, sizeof(struct culprit), by_size);
    return culprits;
}
