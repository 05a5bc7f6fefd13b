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
        struct records records = view == VIEW_LOST || view == VIEW_OTHER_FAULTS
                                     ? (struct records){report->records, report->record_count}
                                 : view == VIEW_GROWING      ? report->trend
                                 : view == VIEW_HOURLY_GAINS ? report->gains
                                                             : report->live;
        size_t first = items.count;
        for (size_t i = 0; i < records.count; i++) {
            const struct record *record = &records.all[i];
            if (view == VIEW_LOST && (record->known || !(record_is_leak(record) || record_is_hazard(record))))
                continue;
            if (view == VIEW_OTHER_FAULTS && (record->known || !record_is_other_fault(record)))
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
static int line_order(const struct frame *a, const struct frame *b) {
    if (!a || !b || a->line != b->line)
        return a && b ? COMPARE(a->line, b->line) : COMPARE(!a, !b);
    if (a->line)
        return strcmp(a->file, b->file);
    int order = strcmp(a->function, b->function);
    if (!order)
        order = strcmp(a->module, b->module);
    return order || a->function[0] ? order : COMPARE(a->offset, b->offset);
}

static int by_line(const void *left, const void *right) {
    const struct culprit *a = left, *b = right;
    return a->kind != b->kind ? COMPARE(a->kind, b->kind) : line_order(a->frame, b->frame);
}

static int by_size(const void *left, const void *right) {
    const struct culprit *a = left, *b = right;
    if (a->kind != b->kind)
        return COMPARE(a->kind, b->kind);
    return a->tally.bytes != b->tally.bytes ? COMPARE(b->tally.bytes, a->tally.bytes) : by_line(a, b);
}

struct inquiry {
    struct pool *pool;
    void *tree; // of struct culprit
    struct culprit **all;
    size_t count;
    bool by_kind;
};

// NULL if nothing has been charged to that line yet.
static struct culprit *known_culprit(const struct inquiry *inquiry, const struct stack *stack, enum group_kind kind) {
    struct culprit **found = tfind(&(struct culprit){.frame = stack->depth ? stack_blame(stack) : NULL, .kind = kind},
                                   &inquiry->tree, by_line);
    return found ? *found : NULL;
}

static void charge(struct pool *pool, struct culprit *culprit, const struct view_item *item, struct branch branch) {
    struct tally tally = branch.tally;
    if (culprit->frame)
        *POOL_APPEND(pool, culprit->branches, culprit->branch_count) = branch;
    tally_add(&culprit->tally, tally);
    if (item->record->kind == GROUP_INDIRECT)
        tally_add(&culprit->indirect, tally);
    culprit->processes += culprit->last != item->report;
    culprit->last = item->report;
}

static void charge_own_line(struct inquiry *inquiry, const struct view_item *item, struct tally tally) {
    const struct stack *stack = &item->record->stack;
    enum group_kind kind = inquiry->by_kind ? item->record->kind : GROUP_DIRECT;
    struct culprit *culprit = known_culprit(inquiry, stack, kind);
    if (!culprit) {
        culprit = pool_take(inquiry->pool, 1, sizeof *culprit);
        *culprit = (struct culprit){.frame = stack->depth ? stack_blame(stack) : NULL, .example = *item, .kind = kind};
        or_out_of_memory(tsearch(culprit, &inquiry->tree, by_line));
        inquiry->all = pool_grow(inquiry->pool, inquiry->all, inquiry->count, sizeof(void *));
        inquiry->all[inquiry->count++] = culprit;
    }
    if (item->tally.bytes > culprit->example.tally.bytes) {
        culprit->example = *item;
        culprit->frame = stack->depth ? stack_blame(stack) : NULL;
    }
    charge(inquiry->pool, culprit, item, (struct branch){stack, tally});
}

// An owner that the baseline has is no culprit, and one that was not sampled is no help. What those hold is charged to
// the line that allocated it.
static void charge_item(struct inquiry *inquiry, const struct view_item *item) {
    const struct record *record = item->record;
    struct tally rest = record->tally;
    for (size_t i = 0; i < record->share_count; i++) {
        const struct share *share = &record->shares[i];
        struct culprit *owner = share->owner.depth ? known_culprit(inquiry, &share->owner, GROUP_DIRECT) : NULL;
        if (owner) {
            charge(inquiry->pool, owner, item, (struct branch){&share->owner, scaled(share->tally, record->scale)});
            rest = (struct tally){rest.bytes - share->tally.bytes, rest.blocks - share->tally.blocks};
        }
    }
    // A block or a mapping that only grows gains bytes alone.
    if (rest.blocks || rest.bytes)
        charge_own_line(inquiry, item, rest.blocks == record->tally.blocks ? item->tally : scaled(rest, record->scale));
}

struct stack branch_callers(const struct branch *branch) {
    size_t first = (size_t)(stack_blame(branch->stack) - branch->stack->frames) + 1;
    return (struct stack){branch->stack->frames + first, stack_own_depth(branch->stack) - first};
}

static const struct frame *frame_at(struct stack stack, size_t index) {
    return index < stack.depth ? &stack.frames[index] : NULL;
}

static int by_branch_size(const void *left, const void *right) {
    const struct branch *a = left, *b = right;
    return a->tally.bytes != b->tally.bytes ? COMPARE(b->tally.bytes, a->tally.bytes)
                                            : COMPARE(b->tally.blocks, a->tally.blocks);
}

// Until now each charge has been a branch of its own.
static void join_branches(struct pool *pool, struct culprit *culprit) {
    struct branch *all = culprit->branches;
    struct stack *callers = pool_take(pool, culprit->branch_count, sizeof *callers);
    size_t shared = SIZE_MAX, kept = 0;
    sort(all, culprit->branch_count, sizeof *all, by_branch_size);
    for (size_t i = 0; i < culprit->branch_count; i++) {
        callers[i] = branch_callers(&all[i]);
        size_t same = 0;
        while (same < shared && same < callers[0].depth &&
               line_order(frame_at(callers[0], same), frame_at(callers[i], same)) == 0)
            same++;
        shared = same;
    }
    for (size_t i = 0; i < culprit->branch_count; i++) {
        size_t match = 0;
        while (match < kept && line_order(frame_at(callers[match], shared), frame_at(callers[i], shared)) != 0)
            match++;
        if (match < kept) {
            tally_add(&all[match].tally, all[i].tally);
        } else {
            callers[kept] = callers[i];
            all[kept++] = all[i];
        }
    }
    sort(all, kept, sizeof *all, by_branch_size);
    culprit->branch_count = kept;
    culprit->shared_callers = shared;
}

static void leave_in_pool(void *culprit) {
    (void)culprit;
}

// A report's direct leaks come before its indirect ones, so each owner is known by the time that it is needed.
struct culprits culprits_find(struct pool *pool, const struct report *reports, enum view view) {
    struct view_items items = view_gather(pool, reports, view);
    struct inquiry inquiry = {.pool = pool, .by_kind = view == VIEW_OTHER_FAULTS || view == VIEW_HOURLY_GAINS};
    for (size_t i = 0; i < items.count; i++)
        charge_item(&inquiry, &items.all[i]);
    tdestroy(inquiry.tree, leave_in_pool);
    struct culprits culprits = {.all = pool_take(pool, inquiry.count, sizeof(struct culprit)), .count = inquiry.count};
    for (size_t i = 0; i < inquiry.count; i++) {
        culprits.all[i] = *inquiry.all[i];
        join_branches(pool, &culprits.all[i]);
        tally_add(&culprits.total, culprits.all[i].tally);
    }
    sort(culprits.all, culprits.count, sizeof(struct culprit), by_size);
    return culprits;
}
