#include "collector/stats.h"

#include "collector/stats_print.h"
#include "heap/heap.h"
#include "platform/os.h"
#include "platform/process/descriptor.h"

#include <unistd.h>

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
        .probation_margin = stats.probation_margin,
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
    uint64_t now = stats.marked_at = os_now();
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
    struct json json = json_to_printer(&out);
    stats_print_json(&json, NULL, &stats, heap.peak);
    if (!print_flush(&out))
        print_warning("cannot write all of the statistics to %s", path);
    os_close(out.fd);
}

void stats_report(const struct options *options) {
    if (options->stats_file[0])
        write_file(options->stats_file);
    if (options->stats_summary) {
        struct printer out = {.fd = descriptor_or(&summary_stream, STDERR_FILENO)};
        stats_print_summary(&out, &stats, heap.peak);
        print_flush(&out);
    }
}
