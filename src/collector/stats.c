#include "collector/stats.h"

#include "collector/stats_text.h"
#include "heap/heap.h"
#include "platform/descriptor.h"
#include "platform/os.h"

#include <string.h>
#include <unistd.h>

enum { STATS_VERSION = 1 };

// The leak rate covers between one and two of these: long enough to span several collections, short enough to show
// that a leak has begun or ended.
#define LEAK_RATE_PERIOD (300 * NS_PER_S)

struct stats stats = {.probation = "off", .dirty_tracking = "off"};

// Many programs close standard error on their way out, before the summary is due.
static struct kept_descriptor summary_stream = {.fd = -1};

static void start_clock(void) {
    stats.started_at = stats.older.at = stats.newer.at = os_now();
}

void stats_start(const struct options *options) {
    start_clock();
    if (options->stats_summary)
        descriptor_keep_copy(&summary_stream, STDERR_FILENO);
}

void stats_after_fork(void) {
    // A daemon must not hold its parent's pipe open.
    descriptor_drop(&summary_stream);
    // What describes the heap, which the child has inherited, stays. The counts of work start again.
    stats = (struct stats){
        .set_aside_bytes = stats.set_aside_bytes,
        .lost_resident = stats.lost_resident,
        .probation = stats.probation,
        .probation_directory = stats.probation_directory,
        .probation_in_memory_because = stats.probation_in_memory_because,
        .hides_pointers = stats.hides_pointers,
        .stopped_because = stats.stopped_because,
        .dirty_tracking = stats.dirty_tracking,
    };
    start_clock();
}

void stats_count_skip(const char *reason) {
    stats.skipped++;
    stats.last_skip = reason;
    stats.collections_at_last_skip = stats_collections(&stats);
}

void stats_count_lost(uint64_t bytes) {
    stats.lost_total += bytes;
    uint64_t now = os_now();
    if (now - stats.newer.at >= LEAK_RATE_PERIOD) {
        stats.older = stats.newer;
        stats.newer = (struct lost_checkpoint){now, stats.lost_total};
    }
}

void stats_count_pause(uint64_t nanoseconds) {
    stats.paused_at = os_now();
    stats.pause_total += nanoseconds;
    stats.pause_max = max_size(stats.pause_max, nanoseconds);
    size_t bucket = 0;
    while (bucket < PAUSE_BUCKETS - 1 && nanoseconds > (uint64_t)FIRST_BUCKET_NS << bucket)
        bucket++;
    stats.pauses[bucket]++;
}

static double milliseconds(uint64_t nanoseconds) {
    return (double)nanoseconds / NS_PER_MS;
}

static double megabytes(size_t bytes) {
    return (double)bytes / MB;
}

static void print_text(struct printer *out, const char *name, const char *text) {
    print(out, "  \"%s\": ", name);
    print_json_text(out, text);
    print(out, ",\n");
}

static void print_json(struct printer *out) {
    static const char *const types[COLLECTION_TYPES] = {"full", "minor", "train"};
    print(out, "{\n  \"version\": %d,\n", STATS_VERSION);
    for (size_t type = 0; type < COLLECTION_TYPES; type++)
        print(out, "  \"%s_collections\": %lu,\n", types[type], stats.collections[type]);
    print(out, "  \"concurrent_collections\": %lu,\n", stats.concurrent_collections);
    print(out, "  \"skipped_collections\": %lu,\n", stats.skipped);
    print_text(out, "last_skip_reason", stats.last_skip);
    print_text(out, "stopped_reclaiming", stats.stopped_because);
    print(out, "  \"reclaimed_bytes\": %lu,\n", stats_reclaimed());
    for (size_t type = 0; type < COLLECTION_TYPES; type++)
        print(out, "  \"%s_reclaimed_bytes\": %lu,\n", types[type], stats.reclaimed[type]);
    print(out, "  \"set_aside_bytes\": %lu,\n", stats.set_aside_bytes);
    print(out, "  \"lost_bytes\": %lu,\n  \"lost_resident_bytes\": %lu,\n", stats.lost_total, stats.lost_resident);
    print_text(out, "probation", stats.probation);
    print_text(out, "probation_directory", stats.probation_directory);
    print_text(out, "probation_in_memory_because", stats.probation_in_memory_because);
    print_text(out, "hides_pointers", stats.hides_pointers);
    print(out, "  \"peak_heap_bytes\": %zu,\n", heap.peak);
    print(out, "  \"double_frees\": %lu,\n  \"invalid_frees\": %lu,\n", stats.double_frees, stats.invalid_frees);
    print(out, "  \"mark_stack_overflows\": %lu,\n", stats.mark_stack_overflows);
    print_text(out, "dirty_tracking", stats.dirty_tracking);
    print(out, "  \"max_pause_ms\": %.3f,\n", milliseconds(stats.pause_max));
    print(out, "  \"total_pause_ms\": %.3f,\n  \"pause_histogram\": [", milliseconds(stats.pause_total));
    const char *separator = "";
    for (size_t bucket = 0; bucket < PAUSE_BUCKETS; bucket++) {
        if (!stats.pauses[bucket])
            continue;
        uint64_t bound = bucket == PAUSE_BUCKETS - 1 ? stats.pause_max : (uint64_t)FIRST_BUCKET_NS << bucket;
        print(out, "%s{\"up_to_ms\": %.3f, \"count\": %lu}", separator, milliseconds(bound), stats.pauses[bucket]);
        separator = ", ";
    }
    print(out, "]\n}\n");
}

static void print_summary(struct printer *out) {
    print(out, "gleaner: statistics for process %d\n", os_process_id());
    print(out, "  collections  %lu full, %lu minor, %lu train steps, %lu skipped\n", stats.collections[COLLECTION_FULL],
          stats.collections[COLLECTION_MINOR], stats.collections[COLLECTION_TRAIN], stats.skipped);
    if (stats.concurrent_collections)
        print(out, "  concurrent   %lu of the full collections\n", stats.concurrent_collections);
    print(out, "  reclaimed    %.1f MB\n", megabytes(stats_reclaimed()));
    if (strcmp(stats.probation, "off") != 0)
        print(out, "  set aside    %.1f MB, %s\n", megabytes(stats.set_aside_bytes),
              strcmp(stats.probation, "disk") == 0 ? "on disk" : "in memory");
    print(out, "  peak heap    %.1f MB\n", megabytes(heap.peak));
    print(out, "  pauses       longest %.2f ms, %.1f ms in all\n", milliseconds(stats.pause_max),
          milliseconds(stats.pause_total));
    if (strcmp(stats.dirty_tracking, "off") != 0)
        print(out, "  dirty pages  %s\n", stats.dirty_tracking);
    if (stats.double_frees || stats.invalid_frees)
        print(out, "  survived     %lu double frees, %lu invalid frees\n", stats.double_frees, stats.invalid_frees);
    if (stats.probation_in_memory_because)
        print(out, "  probation is in memory because %s\n", stats.probation_in_memory_because);
    if (stats.hides_pointers)
        print(out, "  the program hides pointers: %s\n", stats.hides_pointers);
    if (stats.last_skip)
        print(out, "  last skipped because %s\n", stats.last_skip);
    if (stats.stopped_because)
        print(out, "  stopped reclaiming because %s\n", stats.stopped_because);
}

static void write_file(const char *pattern) {
    char path[PATH_MAX];
    if (!options_expand_path(pattern, os_process_id(), path)) {
        print_warning("cannot write the statistics: the file name %s is too long", pattern);
        return;
    }
    struct printer out = {.fd = os_create(path)};
    if (out.fd < 0) {
        print_warning("cannot write the statistics to %s: %s", path, os_create_failure(out.fd));
        return;
    }
    print_json(&out);
    if (!print_flush(&out))
        print_warning("cannot write all of the statistics to %s", path);
    os_close(out.fd);
}

void stats_report(const struct options *options) {
    if (options->stats_file[0])
        write_file(options->stats_file);
    if (options->stats_summary) {
        struct printer out = {.fd = descriptor_or(&summary_stream, STDERR_FILENO)};
        print_summary(&out);
        print_flush(&out);
    }
}
