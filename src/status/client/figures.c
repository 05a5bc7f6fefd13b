#include "status/client/figures.h"

#include "base/bits.h"
#include "platform/os.h"

#include <string.h>

const char *const part_names[PARTS] = {"live", "lost", "free", "bookkeeping", "other"};
const char *const other_names[OTHERS] = {"stacks", "mappings", "files"};
const char *const health_names[HEALTHS] = {"working", "waiting", "off", "failing", "stopped"};

static uint64_t excess(uint64_t total, uint64_t part) {
    return total > part ? total - part : 0;
}

// Probation maps a new file somewhere else first, and then moves it into the heap. The kernel calls such a file #INODE.
static bool is_bookkeeping(const struct facts *facts, const struct region *region) {
    const char *directory = facts->stats.probation_directory, *name = strstr(region->path, "/#");
    if (directory && name && strncmp(region->path, directory, (size_t)(name - region->path)) == 0)
        return true;
    return region->begin >= facts->beacon.metadata_begin && region->begin < facts->beacon.metadata_end;
}

static bool is_in_heap(const struct facts *facts, const struct region *region) {
    return facts && region->begin >= facts->beacon.heap_begin && region->begin < facts->beacon.heap_end;
}

// The kernel does not say which pages are shared, so the heap's parts are taken to be shared alike.
static void split_heap(struct figures *figures, uint64_t resident, uint64_t pss) {
    const struct facts *facts = figures->facts;
    uint64_t *parts = figures->parts;
    if (figures->not_marked_because) {
        // The counts include pages that were allocated and never touched, so they can exceed what is resident.
        parts[PART_LOST] = min_size(facts->stats.lost_resident, resident);
        parts[PART_LIVE] = min_size(excess(facts->in_use, facts->stats.lost_resident), resident - parts[PART_LOST]);
        parts[PART_FREE] = resident - parts[PART_LOST] - parts[PART_LIVE];
    } else {
        parts[PART_LIVE] = facts->marks.latest.live;
        parts[PART_LOST] = facts->marks.latest.lost;
        parts[PART_FREE] = facts->marks.latest.free;
    }
    double share = (double)pss / (double)max_size(parts[PART_LIVE] + parts[PART_LOST] + parts[PART_FREE], 1);
    figures->pss_parts[PART_LIVE] = (uint64_t)(share * (double)parts[PART_LIVE]);
    figures->pss_parts[PART_LOST] = (uint64_t)(share * (double)parts[PART_LOST]);
    figures->pss_parts[PART_FREE] = excess(pss, figures->pss_parts[PART_LIVE] + figures->pss_parts[PART_LOST]);
}

static void split_resident(struct figures *figures) {
    static const enum other others[] = {
        [REGION_STACK] = OTHER_STACKS, [REGION_ANONYMOUS] = OTHER_MAPPINGS, [REGION_FILE] = OTHER_FILES};
    const struct inspected *process = figures->process;
    uint64_t heap_resident = 0, heap_pss = 0;
    for (const struct region *region = process->regions; region < process->regions + process->region_count; region++) {
        if (is_in_heap(figures->facts, region)) {
            heap_resident += region->resident;
            heap_pss += region->pss;
            continue;
        }
        enum part part = figures->facts && is_bookkeeping(figures->facts, region) ? PART_BOOKKEEPING : PART_OTHER;
        figures->parts[part] += region->resident;
        figures->pss_parts[part] += region->pss;
        figures->others[others[region->use]] += part == PART_OTHER ? region->resident : 0;
    }
    if (figures->facts)
        split_heap(figures, heap_resident, heap_pss);
    for (enum part part = 0; part < PARTS; part++) {
        figures->resident += figures->parts[part];
        figures->pss += figures->pss_parts[part];
    }
}

// The rate ends at the last mark, as nothing is known of what was lost since.
static void measure_leak(struct figures *figures) {
    const struct stats *counts = &figures->facts->stats;
    bool marked = !figures->not_marked_because;
    bool collections_find_leaks = figures->health != HEALTH_OFF && stats_collections(counts);
    uint64_t span = excess(marked ? figures->facts->marks.latest.began_at : counts->paused_at, counts->older.at);
    uint64_t lost = excess(figures->lost_ever, counts->older.total);
    figures->has_leak_rate = figures->facts->beacon.face == FACE_PRELOAD && (marked || collections_find_leaks) && span;
    figures->leak_rate_seconds = (double)span / NS_PER_S;
    figures->leak_rate = figures->has_leak_rate ? (double)lost / figures->leak_rate_seconds : 0;
}

static uint64_t pause_percentile(const struct stats *counts, uint64_t pauses, unsigned percent) {
    size_t bucket = 0;
    for (uint64_t seen = counts->pauses[0]; seen * 100 < pauses * percent && bucket < PAUSE_BUCKETS - 1;)
        seen += counts->pauses[++bucket];
    return min_size(stats_bucket_bound(counts, bucket), counts->pause_max);
}

static enum health judge(const struct facts *facts, const char **reason) {
    static const char *const mode_reasons[] = {
        [MODE_QUARANTINE] = "quarantine mode reuses only blocks that were freed",
        [MODE_LEAKS] = "leaks mode only reports",
        [MODE_AUDIT] = "audit mode only reports",
    };
    const struct stats *counts = &facts->stats;
    if (counts->stopped_because && !mode_reasons[facts->beacon.mode]) {
        *reason = counts->stopped_because;
        return HEALTH_STOPPED;
    }
    if (counts->last_skip && counts->collections_at_last_skip == stats_collections(counts)) {
        *reason = counts->last_skip;
        return HEALTH_FAILING;
    }
    if ((*reason = mode_reasons[facts->beacon.mode]))
        return HEALTH_OFF;
    if (stats_collections(counts))
        return HEALTH_WORKING;
    *reason = "the heap has not grown enough to need a collection";
    return HEALTH_WAITING;
}

struct figures figures_of(const struct inspected *process, const struct answer *answer) {
    struct figures figures = {.process = process,
                              .facts = answer ? &answer->facts : NULL,
                              .not_marked_because = answer ? answer->not_marked_because : NULL};
    split_resident(&figures);
    if (!answer)
        return figures;
    const struct facts *facts = &answer->facts;
    uint64_t now = inspect_now(process);
    figures.mode = facts->beacon.face == FACE_LIBGC ? "libgc" : options_mode_name((enum mode)facts->beacon.mode);
    figures.age_seconds = (double)excess(now, facts->stats.started_at) / NS_PER_S;
    uint64_t marked_at = max_size(facts->marks.latest.began_at, facts->stats.marked_at);
    figures.mark_age_seconds = (double)excess(now, max_size(marked_at, facts->stats.started_at)) / NS_PER_S;
    figures.lost_ever = max_size(facts->stats.lost_total, facts->marks.latest.lost_ever);
    figures.health = judge(facts, &figures.health_reason);
    measure_leak(&figures);
    for (size_t bucket = 0; bucket < PAUSE_BUCKETS; bucket++)
        figures.pauses += facts->stats.pauses[bucket];
    figures.pause_median = pause_percentile(&facts->stats, figures.pauses, 50);
    figures.pause_99th = pause_percentile(&facts->stats, figures.pauses, 99);
    return figures;
}
