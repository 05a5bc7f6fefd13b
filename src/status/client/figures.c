#include "status/client/figures.h"

#include "base/bits.h"
#include "platform/os.h"

#include <string.h>

const char *const part_names[PARTS] = {"live", "lost", "free", "bookkeeping", "other"};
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

static void split_resident(struct figures *figures, const struct inspected *process) {
    const struct facts *facts = figures->facts;
    uint64_t *parts = figures->parts, in_heap = 0;
    for (const struct region *region = process->regions; region < process->regions + process->region_count; region++) {
        if (region->begin >= facts->beacon.heap_begin && region->begin < facts->beacon.heap_end)
            in_heap += region->resident;
        else if (is_bookkeeping(facts, region))
            parts[PART_BOOKKEEPING] += region->resident;
        else
            parts[PART_OTHER] += region->resident;
    }
    if (figures->not_marked_because) {
        // The counts include pages that were allocated and never touched, so they can exceed what is resident.
        parts[PART_LOST] = min_size(facts->stats.lost_resident, in_heap);
        parts[PART_LIVE] = min_size(excess(facts->in_use, facts->stats.lost_resident), in_heap - parts[PART_LOST]);
        parts[PART_FREE] = in_heap - parts[PART_LOST] - parts[PART_LIVE];
    } else {
        parts[PART_LIVE] = facts->census.live;
        parts[PART_LOST] = facts->census.lost;
        parts[PART_FREE] = facts->census.free;
    }
    for (enum part part = 0; part < PARTS; part++)
        figures->resident += parts[part];
}

// The rate ends at the last mark, as nothing is known of what was lost since.
static void measure_leak(struct figures *figures) {
    const struct stats *counts = &figures->facts->stats;
    bool marked = !figures->not_marked_because;
    bool collections_find_leaks = figures->health != HEALTH_OFF && stats_collections(counts);
    uint64_t span = excess(marked ? figures->facts->census.began_at : counts->paused_at, counts->older.at);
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
    const struct facts *facts = &answer->facts;
    uint64_t now = inspect_now(process);
    struct figures figures = {
        .pid = process->pid,
        .program = process->name,
        .mode = facts->beacon.face == FACE_LIBGC ? "libgc" : options_mode_name((enum mode)facts->beacon.mode),
        .facts = facts,
        .not_marked_because = answer->not_marked_because,
        .age_seconds = (double)excess(now, facts->stats.started_at) / NS_PER_S,
    };
    figures.lost_ever = max_size(facts->stats.lost_total, answer->not_marked_because ? 0 : facts->census.lost_ever);
    split_resident(&figures, process);
    figures.health = judge(facts, &figures.health_reason);
    measure_leak(&figures);
    for (size_t bucket = 0; bucket < PAUSE_BUCKETS; bucket++)
        figures.pauses += facts->stats.pauses[bucket];
    figures.pause_median = pause_percentile(&facts->stats, figures.pauses, 50);
    figures.pause_99th = pause_percentile(&facts->stats, figures.pauses, 99);
    return figures;
}
