#include "leaks/growth/changes.h"

#include "base/bits.h"

static struct tally size_of(const struct site_sizes *site, enum growth_kind kind) {
    if (kind != GROWTH_LOST)
        return kind == GROWTH_REACHABLE ? site->blocks.before[GROUP_REACHABLE]
               : kind == GROWTH_MAPPED  ? site->mapped
                                        : site->threads;
    struct tally lost = site->blocks.before[GROUP_DIRECT];
    tally_add(&lost, site->blocks.before[GROUP_INDIRECT]);
    return lost;
}

static uint64_t increase(uint64_t before, uint64_t now) {
    return now - min_size(before, now);
}

void changes_each(const struct changes *changes, void (*visit)(struct change_item *change, void *context),
                  void *context) {
    for (uint32_t site = 1; site <= changes->now->site_count; site++) {
        const struct site_sizes *before = &changes->before->sites[site], *now = &changes->now->sites[site];
        uint64_t lost = increase(size_of(before, GROWTH_LOST).bytes, size_of(now, GROWTH_LOST).bytes);
        uint64_t allocated = increase(lost, increase(before->allocated, now->allocated));
        for (enum growth_kind kind = 0; kind < GROWTH_KINDS; kind++) {
            struct change_item change = {kind, site, size_of(before, kind), size_of(now, kind), allocated};
            if (change.before.bytes != change.now.bytes || change.before.blocks != change.now.blocks)
                visit(&change, context);
        }
    }
}
