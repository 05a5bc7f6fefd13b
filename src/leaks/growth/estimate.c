#include "leaks/growth/estimate.h"

#include "collector/collector.h"
#include "leaks/growth/sample.h"
#include "leaks/note.h"
#include "leaks/roots.h"
#include "leaks/trace.h"

// A set of small objects.
struct population {
    struct tally slots;     // of all its members
    uint64_t implied_bytes; // the same bytes, as its sampled members would have them
};

// Changed only while the world is stopped.
static struct {
    struct groups lost_big, lost_small; // the sampled objects by site; the small ones weighted, but not yet scaled
    struct population lost, reachable;
} estimate;

static bool is_sampled(const struct object *object) {
    return !note_is_in_transit(note_of(object));
}

static bool is_big(const struct object *object) {
    return sample_weight(object) == 1;
}

static struct tally times(struct tally tally, double factor) {
    uint64_t blocks = (uint64_t)((double)tally.blocks * factor + 0.5);
    return (struct tally){(uint64_t)((double)tally.bytes * factor + 0.5), blocks ? blocks : 1};
}

static void join(struct population *population, const struct object *object) {
    tally_add(&population->slots, (struct tally){object->size, 1});
    if (is_sampled(object))
        population->implied_bytes += (uint64_t)(sample_weight(object) * (double)object->size);
}

static double scale_of(const struct population *population) {
    return (double)population->slots.bytes / (double)max_size(population->implied_bytes, 1);
}

void estimate_add_lost(const struct object *object) {
    if (is_big(object)) {
        groups_add(&estimate.lost_big, GROUP_DIRECT, 0, note_of(object)->site, tally_of(object));
        return;
    }
    join(&estimate.lost, object);
    if (is_sampled(object))
        groups_add(&estimate.lost_small, GROUP_DIRECT, 0, note_of(object)->site,
                   times(tally_of(object), sample_weight(object)));
}

void estimate_after_fork(void) {
    groups_free(&estimate.lost_big);
    groups_free(&estimate.lost_small);
    estimate.lost = (struct population){0};
}

// With no sample among them, the objects go to the site that has no stack.
static void add_if_unsampled(struct groups *groups, enum group_kind kind, const struct population *population) {
    if (population->slots.blocks && !population->implied_bytes)
        groups_add(groups, kind, 0, 0, population->slots);
}

static void add_scaled(struct groups *groups, const struct groups *part, double scale) {
    for (uint32_t number = 1; number <= part->count; number++)
        groups_add(groups, GROUP_DIRECT, 0, groups_at(part, number)->source,
                   times(groups_at(part, number)->tally, scale));
    groups->incomplete |= part->incomplete;
}

static void add_lost(struct groups *groups) {
    add_scaled(groups, &estimate.lost_big, 1);
    add_scaled(groups, &estimate.lost_small, scale_of(&estimate.lost));
    add_if_unsampled(groups, GROUP_DIRECT, &estimate.lost);
}

// An object that an earlier collection found lost has been counted already, and its label says so.
static void classify(const struct object *object, void *marker) {
    if (!label_is_plain(*object->label))
        return;
    if (mark_is_condemned(marker, object))
        estimate_add_lost(object);
    else if (!is_big(object))
        join(&estimate.reachable, object);
}

static void look(struct marker *marker, void *failure) {
    if (!(*(const char **)failure = leak_roots_mark_reachable(marker)))
        heap_each_object(classify, marker);
}

static struct tally weigh_reachable(const struct object *object) {
    if (!is_sampled(object) || *object->label & LABEL_QUARANTINED)
        return (struct tally){0};
    return is_big(object) ? tally_of(object)
                          : times(tally_of(object), sample_weight(object) * scale_of(&estimate.reachable));
}

const char *estimate_all(struct groups *groups, struct tally *reclaimed) {
    add_lost(groups);
    *reclaimed = groups_total(groups, GROUP_DIRECT);
    groups_free(groups);
    const char *failure = NULL;
    collector_survey(look, &failure);
    if (failure)
        return failure;
    add_lost(groups);
    // The samples taken since may have lowered the estimate.
    struct tally lost = groups_total(groups, GROUP_DIRECT);
    *reclaimed = (struct tally){min_size(reclaimed->bytes, lost.bytes), min_size(reclaimed->blocks, lost.blocks)};
    add_if_unsampled(groups, GROUP_REACHABLE, &estimate.reachable);
    return trace_reachable(groups, weigh_reachable);
}
