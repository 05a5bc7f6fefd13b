// Pairs today's leaks with the saved ones, the likeliest pairs first.
#include "report/suppressions/baseline.h"

#include "base/bits.h"

// The leaks that have one trail. They are paired as one: a call into libc may lose blocks of several sizes.
struct party {
    const struct baseline_leak *first, *end;
    struct party *partner;
    const struct party *visitor; // the latest for which make_room has tried this one
    size_t best_rank;            // no saved party that is still free has a better one
};

struct parties {
    struct party *all;
    size_t count;
};

enum { SAME_SIZE = TRAILS_PLACE << 1 };

// The evidence that makes a pair, best first. Size outranks place, because a new call may take the line of an old one
// that moved. A trail that merely fits is not enough.
static const unsigned ranks[] = {
    SAME_SIZE | TRAILS_WHOLE | TRAILS_PLACE,
    SAME_SIZE | TRAILS_WHOLE,
    SAME_SIZE | TRAILS_PLACE,
    TRAILS_WHOLE | TRAILS_PLACE,
    TRAILS_PLACE,
    SAME_SIZE,
    TRAILS_WHOLE,
};

// Only findings of one family are paired. A leak may turn from direct to indirect.
static enum group_kind family_of(enum group_kind kind) {
    return kind == GROUP_INDIRECT ? GROUP_DIRECT : kind;
}

int baseline_order(const void *left, const void *right) {
    const struct baseline_leak *a = left, *b = right;
    if (family_of(a->kind) != family_of(b->kind))
        return COMPARE(family_of(a->kind), family_of(b->kind));
    if (a->trail.hash != b->trail.hash)
        return COMPARE(a->trail.hash, b->trail.hash);
    if (a->tally.bytes != b->tally.bytes)
        return COMPARE(a->tally.bytes, b->tally.bytes);
    return a->tally.blocks != b->tally.blocks ? COMPARE(a->tally.blocks, b->tally.blocks) : COMPARE(a->kind, b->kind);
}

static struct parties parties_of(struct pool *pool, const struct baseline_leak *leaks, size_t count) {
    struct parties parties = {pool_take(pool, count, sizeof(struct party)), 0};
    for (size_t i = 0; i < count; i++) {
        if (!i || leaks[i].trail.hash != leaks[i - 1].trail.hash)
            parties.all[parties.count++].first = &leaks[i];
        parties.all[parties.count - 1].end = &leaks[i + 1];
    }
    return parties;
}

static struct party *party_with(struct parties parties, uint64_t hash) {
    size_t low = 0, high = parties.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (parties.all[middle].first->trail.hash < hash)
            low = middle + 1;
        else
            high = middle;
    }
    return low < parties.count && parties.all[low].first->trail.hash == hash ? &parties.all[low] : NULL;
}

static uint64_t mean_size(struct tally tally) {
    return tally.blocks ? tally.bytes / tally.blocks : 0;
}

static bool share_a_size(const struct party *a, const struct party *b) {
    for (const struct baseline_leak *one = a->first; one < a->end; one++)
        for (const struct baseline_leak *other = b->first; other < b->end; other++)
            if (mean_size(one->tally) == mean_size(other->tally))
                return true;
    return false;
}

// COUNT_OF(ranks) if they are no pair.
static size_t rank_of(const struct party *old, const struct party *now) {
    unsigned evidence = trail_compare(&old->first->trail, &now->first->trail);
    if (evidence && share_a_size(old, now))
        evidence |= SAME_SIZE;
    size_t rank = 0;
    while (rank < COUNT_OF(ranks) && (evidence & ranks[rank]) != ranks[rank])
        rank++;
    return rank;
}

static void pair(struct party *one, struct party *other) {
    one->partner = other;
    other->partner = one;
}

static void pair_at_rank(struct parties saved, struct party *now, size_t rank) {
    now->best_rank = COUNT_OF(ranks);
    for (struct party *old = saved.all; old < saved.all + saved.count && !now->partner; old++) {
        size_t found = old->partner ? COUNT_OF(ranks) : rank_of(old, now);
        if (found <= rank)
            pair(old, now);
        else if (found < now->best_rank)
            now->best_rank = found;
    }
}

// A short trail fits many, and may have taken the only one that fits `now`. So a pair may be broken if its party of
// today can be paired again as well as it was: an augmenting path, as in bipartite matching.
static bool make_room(struct parties saved, struct party *now, size_t worst_rank, const struct party *visitor) {
    for (struct party *old = saved.all; old < saved.all + saved.count; old++) {
        // One of several parts stays with its whole.
        bool is_part = old->partner && (old->partner->partner != old || rank_of(old, old->partner) == COUNT_OF(ranks));
        if (old->visitor == visitor || is_part || rank_of(old, now) > worst_rank)
            continue;
        old->visitor = visitor;
        if (!old->partner || make_room(saved, old->partner, rank_of(old, old->partner), visitor)) {
            pair(old, now);
            return true;
        }
    }
    return false;
}

enum part_sizes { OF_ONE_SIZE, OF_ANY_SIZE };

static bool may_be_part_of(const struct party *whole, const struct party *part, enum part_sizes sizes) {
    return (!part->partner || part->partner == whole) && (sizes == OF_ANY_SIZE || share_a_size(whole, part)) &&
           trail_may_be_copy(&whole->first->trail, &part->first->trail);
}

// One build may show as one stack what another shows as several: tail calls hide where they part, and an unrolled loop
// has a call for each turn. They are paired if the parts add up to exactly the whole.
static void pair_parts(struct party *whole, struct parties others, enum part_sizes sizes) {
    struct tally sums[GROUP_KIND_COUNT] = {0};
    for (const struct party *part = others.all; part < others.all + others.count; part++)
        if (may_be_part_of(whole, part, sizes))
            for (const struct baseline_leak *leak = part->first; leak < part->end; leak++)
                tally_add(&sums[leak->kind], leak->tally);
    bool adds_up = false;
    for (const struct baseline_leak *leak = whole->first; leak < whole->end; leak++)
        adds_up |= sums[leak->kind].bytes == leak->tally.bytes && sums[leak->kind].blocks == leak->tally.blocks;
    for (struct party *part = others.all; adds_up && part < others.all + others.count; part++)
        if (may_be_part_of(whole, part, sizes))
            pair(whole, part);
}

static bool all_paired(struct parties parties) {
    for (size_t i = 0; i < parties.count; i++)
        if (!parties.all[i].partner)
            return false;
    return true;
}

static void pair_all_parts(struct parties saved, struct parties today, enum part_sizes sizes) {
    for (size_t i = 0; i < today.count && !all_paired(today); i++)
        pair_parts(&today.all[i], saved, sizes);
    for (size_t i = 0; i < saved.count && !all_paired(today); i++)
        pair_parts(&saved.all[i], today, sizes);
}

static void pair_all(struct parties saved, struct parties today) {
    struct party *end = today.all + today.count;
    // Most leaks have not moved, and need no search.
    for (struct party *now = today.all; now < end; now++) {
        struct party *old = party_with(saved, now->first->trail.hash);
        if (old && rank_of(old, now) == 0)
            pair(old, now);
    }
    for (size_t rank = 0; rank < COUNT_OF(ranks); rank++) {
        // Spare copies of a saved call must find their whole before names alone let them excuse something else.
        if (ranks[rank] == TRAILS_WHOLE)
            pair_all_parts(saved, today, OF_ONE_SIZE);
        for (struct party *now = today.all; now < end; now++)
            if (!now->partner && now->best_rank <= rank)
                pair_at_rank(saved, now, rank);
    }
    for (struct party *now = today.all; now < end; now++)
        if (!now->partner)
            make_room(saved, now, COUNT_OF(ranks) - 1, now);
    pair_all_parts(saved, today, OF_ANY_SIZE);
}

static struct baseline part_of(struct baseline all, enum group_kind family) {
    while (all.count && family_of(all.leaks[0].kind) != family)
        all = (struct baseline){all.leaks + 1, all.count - 1};
    while (all.count && family_of(all.leaks[all.count - 1].kind) != family)
        all.count--;
    return all;
}

static void apply_to_family(struct baseline baseline, struct report *report, enum group_kind family) {
    struct pool scratch = {0};
    struct baseline_leak *leaks = pool_take(&scratch, report->record_count, sizeof *leaks);
    uint64_t *hashes = pool_take(&scratch, report->record_count, sizeof *hashes);
    size_t count = 0;
    for (size_t i = 0; i < report->record_count; i++) {
        const struct record *record = &report->records[i];
        if (family_of(record->kind) == family) {
            leaks[count] = (struct baseline_leak){trail_of(&scratch, &record->stack), record->tally, record->kind};
            hashes[i] = leaks[count++].trail.hash;
        }
    }
    sort(leaks, count, sizeof *leaks, baseline_order);
    struct parties today = parties_of(&scratch, leaks, count);
    pair_all(parties_of(&scratch, baseline.leaks, baseline.count), today);
    for (size_t i = 0; i < report->record_count; i++) {
        const struct party *party = family_of(report->records[i].kind) == family ? party_with(today, hashes[i]) : NULL;
        if (party)
            report->records[i].known = party->partner;
    }
    pool_release(&scratch);
}

void baseline_apply(const struct baseline *baseline, struct report *report) {
    unsigned done = 0;
    for (size_t i = 0; i < report->record_count && baseline->count; i++) {
        enum group_kind family = family_of(report->records[i].kind);
        if (record_can_be_excused(&report->records[i]) && !(done >> family & 1))
            apply_to_family(part_of(*baseline, family), report, family);
        done |= 1U << family;
    }
}
