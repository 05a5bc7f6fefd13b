#include "leaks/groups.h"

#include "base/assert.h"

#include "base/print.h"
#include <string.h>

// How far up its chain a block looks for its own site. A recursive structure seldom has more kinds of node than this.
enum { CHAIN_MEMORY = 8 };
enum { MEMBERS_DESCRIBED = 8 };

uint32_t groups_add(struct groups *groups, enum group_kind kind, uint32_t holder, uint64_t source, struct tally tally) {
    ASSERT(holder <= groups->count);
    uintptr_t hash = table_hash(source, (uint64_t)holder * GROUP_KIND_COUNT + kind);
    struct group_entry *entry;
    TABLE_SEARCH(entry, &groups->table, hash) {
        if (entry->item.source == source && entry->item.holder == holder && entry->item.kind == kind) {
            tally_add(&entry->item.tally, tally);
            return (uint32_t)(entry - (struct group_entry *)table_at(&groups->table, 0)) + 1;
        }
    }
    groups->table.entry_bytes = sizeof *entry;
    if (table_add(&groups->table, &(struct group_entry){hash, {kind, holder, source, tally}}))
        return ++groups->count;
    groups->incomplete = true;
    return 0;
}

uint32_t groups_add_held(struct groups *groups, enum group_kind kind, uint32_t holder, uint32_t site,
                         struct tally tally) {
    uint32_t at = holder;
    for (int steps = 0; at && steps < CHAIN_MEMORY; steps++, at = groups_at(groups, at)->holder) {
        if (groups_at(groups, at)->source == site && groups_at(groups, at)->kind == kind) {
            tally_add(&groups_at(groups, at)->tally, tally);
            return at;
        }
    }
    return groups_add(groups, kind, holder, site, tally);
}

void groups_describe(struct groups *groups, uint32_t number, const char *text) {
    if (!number || groups_at(groups, number)->tally.blocks > MEMBERS_DESCRIBED)
        return;
    struct group_detail detail = {table_hash(0, number), number, ""}, *earlier;
    print_to(detail.text, sizeof detail.text, "%s", text);
    TABLE_SEARCH(earlier, &groups->details, detail.hash) {
        if (earlier->group == number && strcmp(earlier->text, detail.text) == 0)
            return;
    }
    groups->details.entry_bytes = sizeof detail;
    table_add(&groups->details, &detail);
}

struct tally groups_total(const struct groups *groups, enum group_kind kind) {
    struct tally sum = {0};
    for (uint32_t number = 1; number <= groups->count; number++)
        if (groups_at(groups, number)->kind == kind)
            tally_add(&sum, groups_at(groups, number)->tally);
    return sum;
}

void groups_free(struct groups *groups) {
    table_clear(&groups->table);
    table_clear(&groups->details);
    *groups = (struct groups){0};
}
