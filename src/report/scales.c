// Under `leaks --sample` most blocks have no stack, and a profile would be one bar. So each sampled block also stands
// for the ones like it that were passed over. A block of s bytes is sampled with probability p = 1 - exp(-s /
// interval), and so stands for (1 - p) / p others. They are taken from the blocks without a stack, so the totals stay
// exact.
#include "report/maker.h"

#include <math.h>

// For each sampled byte of the site, how many were passed over.
static double odds(struct tally tally, uint64_t interval) {
    return tally.bytes ? 1 / expm1((double)tally.bytes / (double)tally.blocks / (double)interval) : 0;
}

static void scale_kind(struct maker *maker, enum group_kind kind) {
    const struct dump *dump = maker->dump;
    double unsampled = 0, expected = 0;
    for (size_t i = 1; i < dump->site_count; i++) {
        struct tally tally = maker->sites[i].all[kind];
        if (dump->sites[i].depth)
            expected += odds(tally, dump->check.sample_bytes) * (double)tally.bytes;
        else
            unsampled += (double)tally.bytes;
    }
    if (!unsampled || !expected)
        return;
    double taken = fmin(expected, unsampled);
    for (size_t i = 1; i < dump->site_count; i++) {
        struct site *site = &maker->sites[i];
        site->scale[kind] = dump->sites[i].depth
                                ? 1 + odds(site->all[kind], dump->check.sample_bytes) * taken / expected
                                : 1 - taken / unsampled;
    }
}

// A process that reclaims has scaled its own tallies.
void maker_find_scales(struct maker *maker) {
    for (enum group_kind kind = 0; kind < SITE_KINDS; kind++) {
        for (size_t i = 1; i < maker->dump->site_count; i++)
            maker->sites[i].scale[kind] = 1;
        if (maker->dump->check.sample_bytes && !maker->dump->check.reclaiming)
            scale_kind(maker, kind);
    }
}
