#include "options/options.h"
#include "report/maker.h"
#include "report/symbols/names.h"
#include "report/symbols/symbols.h"

#include <stdlib.h>
#include <string.h>

struct stack maker_stack(struct maker *maker, size_t number) {
    struct site *site = &maker->sites[number];
    if (!site->stack.frames)
        site->stack = symbols_stack(&maker->report->pool, maker->dump, &maker->dump->sites[number], maker->depth);
    return site->stack;
}

const struct suppression *maker_suppression(struct maker *maker, size_t number, enum group_kind kind) {
    struct site *site = &maker->sites[number];
    if (!site->matched[kind]) {
        struct stack stack = maker_stack(maker, number);
        site->suppression[kind] = suppressions_match(maker->suppressions, &stack, kind);
        site->matched[kind] = true;
    }
    return site->suppression[kind];
}

struct record *maker_record(struct maker *maker, size_t number, enum group_kind kind) {
    struct report *report = maker->report;
    uint32_t *index = &maker->sites[number].record[kind];
    if (!*index) {
        *POOL_APPEND(&report->pool, report->records, report->record_count) =
            (struct record){.kind = kind, .stack = maker_stack(maker, number), .scale = 1};
        *index = (uint32_t)report->record_count;
    }
    return &report->records[*index - 1];
}

struct record *maker_count(struct maker *maker, size_t site, enum group_kind kind, struct tally tally) {
    const struct suppression *entry = maker_suppression(maker, site, kind);
    struct record *record = entry ? NULL : maker_record(maker, site, kind);
    tally_add(entry ? &maker->used[entry - maker->suppressions->all] : &record->tally, tally);
    return record;
}

// NULL if the group was suppressed.
static struct record *record_of_group(const struct maker *maker, uint32_t number) {
    const struct group_item *group = &maker->dump->groups[number];
    uint32_t index = number && !group_is_root(group) ? maker->sites[group->source].record[group->kind] : 0;
    return index ? &maker->report->records[index - 1] : NULL;
}

// Before version 3 the bad call came first, and held nothing.
static void add_history(struct maker *maker, const struct group_item *group) {
    struct record *call = record_of_group(maker, group->holder ? group->holder : 1);
    if (!call || (call->history_count && call->history[call->history_count - 1].kind >= group->kind))
        return;
    struct stack stack = maker_stack(maker, group->source);
    // free leaves no frame of its own, only one of its helpers'.
    if (group->kind == GROUP_WAS_FREED && stack.depth)
        stack = (struct stack){stack.frames + 1, stack.depth - 1};
    *POOL_APPEND(&maker->report->pool, call->history, call->history_count) =
        (struct record){.kind = group->kind, .stack = stack};
}

static bool is_called_by(struct maker *maker, const struct group_item *group, const char *function) {
    struct stack stack = maker_stack(maker, group->source);
    return stack.depth > 1 && starts_with(stack.frames[1].function, function);
}

// A library may have operators of its own that call malloc and free, and share its objects with code that has ours.
static struct tally *find_false_mismatches(struct maker *maker) {
    const struct dump *dump = maker->dump;
    struct tally *false_part = pool_take(&maker->scratch, dump->group_count, sizeof *false_part);
    for (uint32_t i = 1; i < dump->group_count; i++) {
        const struct group_item *group = &dump->groups[i];
        if (group->kind == GROUP_MISMATCH && is_called_by(maker, group, "operator delete"))
            false_part[i] = group->tally;
        else if (group->kind == GROUP_WAS_ALLOCATED && dump->groups[group->holder].kind == GROUP_MISMATCH &&
                 is_called_by(maker, group, "operator new"))
            tally_add(&false_part[group->holder], group->tally);
    }
    return false_part;
}

static void add_other_faults(struct maker *maker) {
    const struct dump *dump = maker->dump;
    struct pool *pool = &maker->report->pool;
    const struct tally *false_part = find_false_mismatches(maker);
    for (uint32_t i = 1; i < dump->group_count; i++) {
        const struct group_item *group = &dump->groups[i];
        struct tally tally = {group->tally.bytes - false_part[i].bytes, group->tally.blocks - false_part[i].blocks};
        if (group->kind == GROUP_WAS_FREED || group->kind == GROUP_WAS_ALLOCATED)
            add_history(maker, group);
        else if (record_is_other_fault(&(struct record){.kind = group->kind}) &&
                 group->tally.blocks > false_part[i].blocks)
            maker_count(maker, group->source, group->kind, tally);
    }
    for (size_t i = 0; i < dump->detail_count; i++) {
        struct record *record = record_of_group(maker, dump->details[i].group);
        if (record)
            *POOL_APPEND(pool, record->details, record->detail_count) = pool_format(pool, "%s", dump->details[i].text);
    }
}

static void add_up_sites(struct maker *maker) {
    const struct dump *dump = maker->dump;
    for (uint32_t i = 1; i < dump->group_count; i++) {
        const struct group_item *group = &dump->groups[i];
        if (group->kind >= SITE_KINDS)
            continue;
        struct site *site = &maker->sites[group->source];
        tally_add(&site->all[group->kind], group->tally);
        if (group->kind == GROUP_REACHABLE &&
            (!site->heaviest || group->tally.bytes > dump->groups[site->heaviest].tally.bytes))
            site->heaviest = i;
    }
}

// What a group passes on to the groups that it holds.
struct inheritance {
    size_t suppression; // its index, plus one
    size_t owner;       // the site of the direct leak at the head of the chain
};

// What a suppressed block holds is suppressed with it, as in LeakSanitizer.
static void gather_groups(struct maker *maker) {
    const struct dump *dump = maker->dump;
    const struct suppressions *set = maker->suppressions;
    struct report *report = maker->report;
    struct inheritance *passed = pool_take(&maker->scratch, dump->group_count, sizeof *passed);
    for (uint32_t i = 1; i < dump->group_count; i++) {
        const struct group_item *group = &dump->groups[i];
        struct record blank = {.kind = group->kind};
        if (!record_is_leak(&blank) && !record_is_hazard(&blank))
            continue;
        // tcmalloc drops the default that it has just made, unless it finds itself under valgrind.
        if (group->kind == GROUP_DIRECT && is_called_by(maker, group, "MallocExtension::Register"))
            continue;
        passed[i] = passed[group->holder];
        if (group->kind == GROUP_DIRECT)
            passed[i].owner = group->source;
        if (!passed[i].suppression && group->kind < SITE_KINDS) {
            const struct suppression *entry = maker_suppression(maker, group->source, group->kind);
            passed[i].suppression = entry ? (size_t)(entry - set->all) + 1 : 0;
        }
        if (passed[i].suppression) {
            tally_add(&maker->used[passed[i].suppression - 1], group->tally);
            continue;
        }
        struct record *record = maker_record(maker, group->source, group->kind);
        tally_add(&record->tally, group->tally);
        if (group->kind == GROUP_INDIRECT && passed[i].owner)
            *POOL_APPEND(&report->pool, record->shares, record->share_count) =
                (struct share){maker_stack(maker, passed[i].owner), group->tally};
    }
}

static void list_uses(struct maker *maker) {
    const struct suppressions *set = maker->suppressions;
    struct report *report = maker->report;
    for (size_t i = 0; i < set->count; i++)
        if (maker->used[i].blocks)
            *POOL_APPEND(&report->pool, report->uses, report->use_count) =
                (struct suppression_use){pool_format(&report->pool, "%s", set->all[i].name),
                                         pool_format(&report->pool, "%s", set->all[i].origin), maker->used[i]};
}

static uint64_t increase(uint64_t before, uint64_t now, uint64_t at_most) {
    uint64_t more = now > before ? now - before : 0;
    return more < at_most ? more : at_most;
}

struct tally maker_fresh_part(const struct maker *maker, size_t number, enum group_kind kind, struct tally shown) {
    if (kind >= SITE_KINDS)
        return shown;
    struct tally before = maker->dump->sites[number].before[kind], now = maker->sites[number].all[kind];
    return (struct tally){increase(before.bytes, now.bytes, shown.bytes),
                          increase(before.blocks, now.blocks, shown.blocks)};
}

static void finish_records(struct maker *maker) {
    for (size_t number = 1; number < maker->dump->site_count; number++) {
        for (enum group_kind kind = 0; kind < GROUP_KIND_COUNT; kind++) {
            if (maker->sites[number].record[kind]) {
                struct record *record = maker_record(maker, number, kind);
                record->fresh = maker_fresh_part(maker, number, kind, record->tally);
                record->scale = kind < SITE_KINDS ? maker->sites[number].scale[kind] : 1;
                record_rule_out_wrappers(record);
            }
        }
    }
}

int record_order(const void *left, const void *right) {
    const struct record *a = left, *b = right;
    return a->kind != b->kind ? COMPARE(a->kind, b->kind) : stack_compare(&a->stack, &b->stack);
}

static int by_size(const void *left, const void *right) {
    const struct record *a = left, *b = right;
    if (a->kind == b->kind && a->fresh.bytes != b->fresh.bytes)
        return COMPARE(b->fresh.bytes, a->fresh.bytes);
    return record_order(a, b);
}

static void absorb(struct pool *pool, struct record *record, const struct record *other) {
    double estimate = record->scale * (double)record->tally.bytes + other->scale * (double)other->tally.bytes;
    tally_add(&record->tally, other->tally);
    tally_add(&record->fresh, other->fresh);
    if (record->scale != other->scale && record->tally.bytes)
        record->scale = estimate / (double)record->tally.bytes;
    for (size_t i = 0; i < other->share_count; i++)
        *POOL_APPEND(pool, record->shares, record->share_count) = other->shares[i];
    for (size_t i = 0; i < other->detail_count; i++)
        *POOL_APPEND(pool, record->details, record->detail_count) = other->details[i];
}

size_t records_merge(struct pool *pool, struct record *records, size_t count) {
    sort(records, count, sizeof *records, record_order);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (kept && record_order(&records[kept - 1], &records[i]) == 0)
            absorb(pool, &records[kept - 1], &records[i]);
        else
            records[kept++] = records[i];
    }
    return kept;
}

// A process of the first release sends no moments.
static void copy_moments(struct report *report, const struct dump *dump) {
    report->moments = pool_take(&report->pool, dump->moment_count + 1, sizeof *report->moments);
    for (size_t i = 0; i < dump->moment_count; i++)
        report->moments[report->moment_count++] = dump->moments[i];
    if (dump->check.moment.time_ms)
        report->moments[report->moment_count++] = dump->check.moment;
}

struct report *report_make(const struct dump *dump, const struct suppressions *suppressions, size_t depth,
                           bool with_profile) {
    struct report *report = or_out_of_memory(calloc(1, sizeof *report));
    report->check = dump->check;
    report->command = pool_format(&report->pool, "%s", dump->command);
    copy_moments(report, dump);
    struct maker maker = {.report = report, .dump = dump, .suppressions = suppressions, .depth = depth};
    maker.sites = pool_take(&maker.scratch, dump->site_count, sizeof *maker.sites);
    maker.used = pool_take(&maker.scratch, suppressions->count, sizeof *maker.used);
    add_up_sites(&maker);
    maker_find_scales(&maker);
    gather_groups(&maker);
    add_other_faults(&maker);
    if (dump->check.also & ALSO_REACHABLE)
        maker_add_still_reachable(&maker);
    list_uses(&maker);
    if (dump->has_interval)
        maker_add_gains(&maker);
    if (dump->check.occasion == OCCASION_LIVE)
        maker_add_growth(&maker);
    if (with_profile)
        maker_add_profile(&maker);
    finish_records(&maker);
    report->record_count = records_merge(&report->pool, report->records, report->record_count);
    sort(report->records, report->record_count, sizeof(struct record), by_size);
    reports_find_wrappers(report);
    pool_release(&maker.scratch);
    return report;
}

void report_free(struct report *report) {
    pool_release(&report->pool);
    free(report);
}

bool record_fails(const struct record *record) {
    if (record_can_be_excused(record))
        return !record->known && record->fresh.blocks;
    return record_is_hazard(record) || record->kind == GROUP_BAD_CALL;
}

struct tally report_failures(const struct report *report) {
    struct tally sum = {0};
    for (size_t i = 0; i < report->record_count; i++)
        if (record_fails(&report->records[i]))
            tally_add(&sum, report->records[i].fresh);
    return sum;
}
