#include "leaks/growth/estimate.h"

#include "collector/collector.h"
#include "collector/stats.h"
#include "leaks/growth/sample.h"
#include "leaks/note.h"
#include "leaks/roots.h"
#include "leaks/trace.h"

// After a late start, more lost bytes than this for each that the samples imply are taken to be in older objects.
#define MOST_LATE_SCALE 1.5

struct population {
    struct tally big;       // as they were asked for
    struct tally slots;     // of the others
    uint64_t implied_bytes; // the same bytes, as the small samples would have them
};

struct losses {
    struct groups big, small; // the sampled objects by site; the small ones weighted, but not yet scaled
    struct population all;
};

static uint64_t reachable_at_first;
// These change only while the world is stopped.
static struct losses collected;
static double reachable_scale;

void estimate_begin(void) {
    size_t in_use = RELAXED_LOAD(heap.in_use);
    RELAXED_STORE(reachable_at_first, in_use - min_size(in_use, RELAXED_LOAD(stats.lost_resident)));
}

uint64_t estimate_reachable_at_first(void) {
    return sample_began_late() ? RELAXED_LOAD(reachable_at_first) : 0;
}

static struct tally times(struct tally tally, double factor) {
    uint64_t blocks = (uint64_t)((double)tally.blocks * factor + 0.5);
    return (struct tally){(uint64_t)((double)tally.bytes * factor + 0.5), blocks ? blocks : 1};
}

static struct tally less(struct tally whole, struct tally part) {
    return (struct tally){whole.bytes - min_size(whole.bytes, part.bytes),
                          whole.blocks - min_size(whole.blocks, part.blocks)};
}

static void join(struct population *population, const struct object *object, double weight) {
    if (weight == 1) {
        tally_add(&population->big, tally_of(object));
        return;
    }
    tally_add(&population->slots, (struct tally){object->size, 1});
    population->implied_bytes += (uint64_t)(weight * (double)object->size);
}

static struct tally total_of(const struct population *population) {
    struct tally total = population->big;
    tally_add(&total, population->slots);
    return total;
}

static void add_loss(struct losses *losses, const struct object *object) {
    double weight = sample_weight(object);
    join(&losses->all, object, weight);
    if (weight)
        groups_add(weight == 1 ? &losses->big : &losses->small, GROUP_DIRECT, 0, note_of(object)->site,
                   times(tally_of(object), weight));
}

void estimate_add_lost(const struct object *object) {
    add_loss(&collected, object);
}

static void forget(struct losses *losses) {
    groups_free(&losses->big);
    groups_free(&losses->small);
    losses->all = (struct population){0};
}

void estimate_after_fork(void) {
    if (sample_began_at())
        forget(&collected);
}

// What the samples leave unexplained goes to the site that has no stack.
static void share_out(struct groups *groups, enum group_kind kind, const struct population *population, double scale) {
    double explained = scale * (double)population->implied_bytes, all = (double)population->slots.bytes;
    if (explained + 1 < all)
        groups_add(groups, kind, 0, 0, times(population->slots, 1 - explained / all));
}

static double scale_for(uint64_t bytes, const struct population *population) {
    return (double)bytes / (double)max_size(population->implied_bytes, 1);
}

static void add_scaled(struct groups *groups, const struct groups *part, double scale) {
    for (uint32_t number = 1; number <= part->count; number++)
        groups_add(groups, GROUP_DIRECT, 0, groups_at(part, number)->source,
                   times(groups_at(part, number)->tally, scale));
    groups->incomplete |= part->incomplete;
}

// `fresh` is what no collection has found yet.
static void add_lost(struct estimate *estimate, const struct losses *fresh) {
    struct population all = collected.all;
    tally_add(&all.big, fresh->all.big);
    tally_add(&all.slots, fresh->all.slots);
    all.implied_bytes += fresh->all.implied_bytes;
    estimate->lost = total_of(&all);
    struct tally since = less(all.slots, estimate->lost_unsampled), earlier = less(all.slots, since);
    if (earlier.blocks)
        groups_add(estimate->groups, GROUP_DIRECT, 0, 0, earlier);
    all.slots = since;
    double scale = scale_for(since.bytes, &all);
    if (sample_began_late() && scale > MOST_LATE_SCALE)
        scale = MOST_LATE_SCALE;
    share_out(estimate->groups, GROUP_DIRECT, &all, scale);
    add_scaled(estimate->groups, &collected.big, 1);
    add_scaled(estimate->groups, &fresh->big, 1);
    add_scaled(estimate->groups, &collected.small, scale);
    add_scaled(estimate->groups, &fresh->small, scale);
    double found = (double)total_of(&collected.all).bytes / (double)max_size(estimate->lost.bytes, 1);
    estimate->reclaimed = found ? times(groups_total(estimate->groups, GROUP_DIRECT), found) : (struct tally){0};
}

struct survey {
    const struct marker *marker;
    struct losses fresh;
    struct population reachable;
    const char *failure;
};

// An object that an earlier collection found lost has been counted already, and its label says so.
static void classify(const struct object *object, void *context) {
    struct survey *survey = context;
    if (!label_is_plain(*object->label))
        return;
    if (mark_is_condemned(survey->marker, object))
        add_loss(&survey->fresh, object);
    else
        join(&survey->reachable, object, sample_weight(object));
}

static void look(struct marker *marker, void *context) {
    struct survey *survey = context;
    survey->marker = marker;
    if (!(survey->failure = leak_roots_mark_reachable(marker)))
        heap_each_object(classify, survey);
}

static struct tally weigh_reachable(const struct object *object) {
    double weight = *object->label & LABEL_QUARANTINED ? 0 : sample_weight(object);
    return weight ? times(tally_of(object), weight == 1 ? 1 : weight * reachable_scale) : (struct tally){0};
}

const char *estimate_all(struct estimate *estimate) {
    struct survey survey = {0};
    collector_survey(look, &survey);
    add_lost(estimate, &survey.fresh);
    forget(&survey.fresh);
    const struct population *reachable = &survey.reachable;
    estimate->reachable = total_of(reachable);
    reachable_scale = sample_began_late() ? 1 : scale_for(reachable->slots.bytes, reachable);
    share_out(estimate->groups, GROUP_REACHABLE, reachable, reachable_scale);
    if (survey.failure || (!reachable->implied_bytes && !reachable->big.blocks))
        return survey.failure;
    return trace_reachable(estimate->groups, weigh_reachable);
}
