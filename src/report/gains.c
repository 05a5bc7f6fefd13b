// What each site has really gained since the last live check.
//
// A site's figures mislead in two ways. They are estimates, so a site whose blocks come and go seems to gain or shrink
// by chance. And after sampling has begun late, such a site seems to gain all that it merely replaces. But the totals
// are counted. So the sites share out only the net gain of their kind, and those that free nothing are served first.
#include "report/maker.h"

#include "base/bits.h"
#include "platform/os.h"

#include <math.h>
#include <string.h>

// The least net gain that counts: in bytes, or in threads.
static const double least_gains[GROWTH_KINDS] = {
    [GROWTH_LOST] = 1, [GROWTH_REACHABLE] = 32 * KB, [GROWTH_MAPPED] = 128 * KB, [GROWTH_THREADS] = 2};
// Sites whose blocks come and go count only if, together, they have this part of the net gain and of their own size.
#define LEAST_PART_OF_GAIN 0.25
#define LEAST_PART_OF_SIZE 0.01
#define STANDARD_ERRORS 3
// A site counts as one of those if it has allocated this much for each byte that it has gained.
#define TURNOVER 1.5
// What no site accounts for gets a record without a stack, if it is this much of the gain and of the least gain.
#define LEAST_PART_UNEXPLAINED 0.5
#define LEAST_UNEXPLAINED (256 * KB)
// A site with a smaller part of the net gain is not worth its symbols.
#define LEAST_PART_OF_SITE 0.001
// A holder is certain only if it is a variable, and holds this part of the site's blocks.
#define CERTAIN_PART 0.75

static const enum group_kind record_kinds[GROWTH_KINDS] = {GROUP_DIRECT, GROUP_REACHABLE, GROUP_STILL_MAPPED,
                                                           GROUP_UNJOINED_THREAD};

static double measure(enum growth_kind kind, struct tally tally) {
    return (double)(kind == GROWTH_THREADS ? tally.blocks : tally.bytes);
}

struct claim {
    double gain, size;
    bool turns_over;
};

static struct claim claim_of(const struct maker *maker, const struct change_item *change) {
    const struct site *site = &maker->sites[change->site];
    double scale = change->kind == GROWTH_REACHABLE ? site->scale[GROUP_REACHABLE]
                   : change->kind == GROWTH_LOST    ? site->scale[GROUP_DIRECT]
                                                    : 1;
    struct claim claim = {.size = scale * measure(change->kind, change->now)};
    claim.gain = fmax(claim.size - scale * measure(change->kind, change->before), 0);
    if (change->kind == GROWTH_REACHABLE && maker->dump->check.reclaiming) {
        claim.gain = fmin(claim.gain, (double)change->allocated);
        claim.turns_over = (double)change->allocated > TURNOVER * claim.gain;
    } else if (change->kind == GROWTH_REACHABLE) {
        claim.turns_over = change->now.blocks <= change->before.blocks;
    }
    return claim;
}

static struct record *add_record(struct maker *maker, enum growth_kind kind, struct stack stack, struct tally gain) {
    struct report *report = maker->report;
    struct record *record = POOL_APPEND(&report->pool, report->gains.all, report->gains.count);
    double hours = (double)max_size(report->interval.nanoseconds, 1) / NS_PER_S / SECONDS_PER_HOUR;
    *record =
        (struct record){.kind = record_kinds[kind], .stack = stack, .tally = gain, .fresh = gain, .scale = 1 / hours};
    return record;
}

static uint64_t increase(uint64_t before, uint64_t now) {
    return now - min_size(before, now);
}

static void add_gain(struct maker *maker, const struct change_item *change, double gain) {
    struct stack stack = maker_stack(maker, change->site);
    if (suppressions_match(maker->suppressions, &stack, record_kinds[change->kind]))
        return;
    struct tally whole = {increase(change->before.bytes, change->now.bytes),
                          increase(change->before.blocks, change->now.blocks)};
    double part = gain / measure(change->kind, whole);
    struct tally tally = {(uint64_t)round(part * (double)whole.bytes), (uint64_t)ceil(part * (double)whole.blocks)};
    add_record(maker, change->kind, stack, tally);
    if (change->kind == GROWTH_REACHABLE)
        maker->sites[change->site].gain = (uint32_t)maker->report->gains.count;
}

// The claims of all sites of one kind, by whether they turn over.
static void add_up_claims(const struct maker *maker, enum growth_kind kind, struct claim sums[2]) {
    for (size_t i = 0; i < maker->dump->change_count; i++) {
        if (maker->dump->changes[i].kind != kind)
            continue;
        struct claim claim = claim_of(maker, &maker->dump->changes[i]);
        sums[claim.turns_over].gain += claim.gain;
        sums[claim.turns_over].size += claim.size;
    }
}

static void share_out(struct maker *maker, enum growth_kind kind) {
    const struct dump *dump = maker->dump;
    struct tally before = dump->interval.before[kind], now = dump->interval.now[kind];
    double net = measure(kind, now) - measure(kind, before);
    if (net < least_gains[kind])
        return;
    struct claim sums[2] = {0};
    add_up_claims(maker, kind, sums);
    double granted[2] = {fmin(sums[false].gain, net)};
    granted[true] = fmin(sums[true].gain, net - granted[false]);
    // What the others have been granted is an estimate too, and what it leaves may only be its error.
    double gap = dump->check.reclaiming && kind == GROWTH_REACHABLE ? (double)dump->check.sample_bytes : 0;
    double error = STANDARD_ERRORS * sqrt(gap * (granted[false] + gap));
    if (granted[true] < fmax(LEAST_PART_OF_GAIN * net, error) || granted[true] < LEAST_PART_OF_SIZE * sums[true].size)
        granted[true] = 0;
    maker->report->is_unsettled |= dump->interval.began_late && granted[true] && sums[true].gain > 2 * granted[true];
    for (size_t i = 0; i < dump->change_count; i++) {
        struct claim claim = dump->changes[i].kind == kind ? claim_of(maker, &dump->changes[i]) : (struct claim){0};
        double gain = claim.gain ? claim.gain * granted[claim.turns_over] / sums[claim.turns_over].gain : 0;
        if (gain >= LEAST_PART_OF_SITE * net)
            add_gain(maker, &dump->changes[i], gain);
    }
    double rest = 1 - fmin(sums[false].gain + sums[true].gain, net) / net;
    struct tally unexplained = {(uint64_t)(rest * (double)increase(before.bytes, now.bytes)),
                                (uint64_t)(rest * (double)increase(before.blocks, now.blocks))};
    if (rest >= LEAST_PART_UNEXPLAINED && (kind == GROWTH_THREADS || unexplained.bytes >= LEAST_UNEXPLAINED))
        add_record(maker, kind, (struct stack){0}, unexplained);
}

// Each slot of an array is a root of its own, so roots are compared by name.
struct holding {
    const char *root;
    uint64_t lead;  // of that root over all others, in a vote for the majority
    uint64_t bytes; // that it certainly holds
};

static void vote(struct holding *holding, const char *root, uint64_t bytes) {
    if (holding->root && strcmp(holding->root, root) == 0)
        holding->lead += bytes;
    else if (holding->lead >= bytes && holding->root)
        holding->lead -= bytes;
    else
        *holding = (struct holding){root, bytes - holding->lead, 0};
}

// A pointer that is not aligned is more likely a chance run of bytes.
static bool is_certain(const struct group_item *root) {
    return root->kind == GROUP_GLOBAL && root->source % sizeof(uint64_t) == 0;
}

static void find_holders(struct maker *maker) {
    const struct dump *dump = maker->dump;
    uint32_t *roots = pool_take(&maker->scratch, dump->group_count, sizeof *roots);
    const char **names = pool_take(&maker->scratch, dump->group_count, sizeof *names);
    struct holding *holdings = pool_take(&maker->scratch, dump->site_count, sizeof *holdings);
    for (uint32_t i = 1; i < dump->group_count; i++) {
        const struct group_item *group = &dump->groups[i];
        roots[i] = group_is_root(group) ? i : roots[group->holder];
        if (group->kind == GROUP_REACHABLE && roots[i] && maker->sites[group->source].gain)
            vote(&holdings[group->source], names[i] = maker_root_text(maker, &dump->groups[roots[i]]),
                 group->tally.bytes);
    }
    for (uint32_t i = 1; i < dump->group_count; i++) {
        struct holding *holding = &holdings[names[i] ? dump->groups[i].source : 0];
        if (names[i] && strcmp(holding->root, names[i]) == 0 && is_certain(&dump->groups[roots[i]]))
            holding->bytes += dump->groups[i].tally.bytes;
    }
    for (size_t i = 1; i < dump->site_count; i++) {
        const struct site *site = &maker->sites[i];
        if (site->gain && maker->report->gains.all)
            maker->report->gains.all[site->gain - 1].path = (struct path){
                .root = holdings[i].root,
                .is_guess = (double)holdings[i].bytes < CERTAIN_PART * (double)site->all[GROUP_REACHABLE].bytes};
    }
}

void maker_add_gains(struct maker *maker) {
    struct report *report = maker->report;
    report->interval = maker->dump->interval;
    report->no_stacks_because = pool_format(&report->pool, "%s", maker->dump->no_stacks_because);
    for (enum growth_kind kind = 0; kind < GROWTH_KINDS; kind++)
        share_out(maker, kind);
    find_holders(maker);
}
