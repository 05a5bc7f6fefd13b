#include "leaks/growth/live_check.h"

#include "collector/stats.h"
#include "leaks/capture.h"
#include "leaks/delivery/delivery.h"
#include "leaks/depot.h"
#include "leaks/growth/estimate.h"
#include "leaks/growth/outside.h"
#include "leaks/growth/sample.h"
#include "leaks/growth/standing.h"
#include "leaks/trace.h"

static const char *measure_by_sample(struct groups *groups, struct sizes *sizes, struct moment *moment) {
    struct estimate estimate = {.groups = groups, .lost_unsampled = history_get()->lost_unsampled};
    const char *failure = estimate_all(&estimate);
    moment->reclaimed = estimate.reclaimed;
    sizes->totals[GROWTH_LOST] = estimate.lost;
    sizes->totals[GROWTH_REACHABLE] = estimate.reachable;
    return failure;
}

static const char *measure_exactly(struct groups *groups, struct sizes *sizes) {
    const char *failure = trace_lost(groups, NULL, false);
    if (!failure)
        failure = trace_reachable(groups, trace_weigh_exactly);
    sizes->totals[GROWTH_LOST] = groups_total(groups, GROUP_DIRECT);
    tally_add(&sizes->totals[GROWTH_LOST], groups_total(groups, GROUP_INDIRECT));
    sizes->totals[GROWTH_REACHABLE] = groups_total(groups, GROUP_REACHABLE);
    return failure;
}

static void add_up_sites(const struct groups *groups, struct sizes *sizes) {
    for (uint32_t number = 1; number <= groups->count; number++) {
        const struct group_item *group = groups_at(groups, number);
        if (group->kind < SITE_KINDS)
            tally_add(&sizes->sites[group->source].blocks.before[group->kind], group->tally);
    }
    for (uint32_t site = 1; site <= sizes->site_count; site++)
        sizes->sites[site].allocated = depot_site_numbered(site)->allocated;
}

static const char *measure(struct groups *groups, struct sizes *sizes, struct check_item *check) {
    if (standing_get() == NOTICE_OWN_MALLOC)
        return OWN_MALLOC_REASON;
    if (!sizes)
        return "no memory is left for the check";
    if (!sizes->taken_at)
        outside_measure(sizes);
    const char *failure =
        check->reclaiming ? measure_by_sample(groups, sizes, &check->moment) : measure_exactly(groups, sizes);
    check->moment.live = groups_total(groups, GROUP_REACHABLE);
    add_up_sites(groups, sizes);
    return failure;
}

// Without an earlier check, the mappings and threads that have no stack are taken to have been there all along.
static void suppose_first_sizes(struct sizes *first, const struct sizes *now) {
    first->taken_at = sample_began_late() ? sample_began_at() : stats.started_at;
    first->totals[GROWTH_REACHABLE].bytes = estimate_reachable_at_first();
    first->totals[GROWTH_THREADS] = now->sites[0].threads;
    uint64_t mapped = now->totals[GROWTH_MAPPED].bytes;
    for (uint32_t site = 1; site <= now->site_count; site++)
        mapped -= min_size(mapped, now->sites[site].mapped.bytes);
    first->totals[GROWTH_MAPPED].bytes = mapped;
}

static enum interval_start begin_interval(const struct live_check *check, const struct sizes *now) {
    if (history_get()->checks)
        return SINCE_LAST_CHECK;
    if (check->begins_sampling) {
        history_get()->lost_unsampled = now->totals[GROWTH_LOST];
        history_keep_sizes(now);
        return SINCE_NOW;
    }
    suppose_first_sizes(history_sizes(), now);
    return sample_began_late() ? SINCE_SAMPLING : SINCE_START;
}

static struct changes changes_until(const struct live_check *check, const struct sizes *now) {
    struct changes changes = {{.start = begin_interval(check, now), .began_late = sample_began_late()},
                              capture_obstacle(),
                              history_sizes(),
                              now};
    changes.interval.nanoseconds = now->taken_at - changes.before->taken_at;
    for (enum growth_kind kind = 0; kind < GROWTH_KINDS; kind++) {
        changes.interval.before[kind] = changes.before->totals[kind];
        changes.interval.now[kind] = now->totals[kind];
    }
    return changes;
}

void live_check_make(const struct live_check *check, struct sizes *sizes, int socket) {
    struct groups groups = {0};
    struct changes changes;
    struct findings findings = {.check = check->item, .groups = &groups};
    if (!(findings.failure = measure(&groups, sizes, &findings.check))) {
        changes = changes_until(check, sizes);
        findings.changes = &changes;
    }
    // What nobody has heard is still news at the next check.
    if (deliver_to(socket, &findings, &(struct findings_reply){0}) && !findings.failure) {
        history_keep_sizes(sizes);
        history_count_check(&findings.check.moment);
    }
    groups_free(&groups);
}
