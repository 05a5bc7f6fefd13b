#include "collector/stats_print.h"

#include "base/bits.h"
#include "base/quote.h"
#include "platform/os.h"

#include <string.h>

enum { STATS_VERSION = 1 };

const char *const collection_names[COLLECTION_TYPES] = {"full", "minor", "train"};

static double milliseconds(uint64_t nanoseconds) {
    return (double)nanoseconds / NS_PER_MS;
}

static double megabytes(size_t bytes) {
    return (double)bytes / MB;
}

void stats_print_json(struct printer *out, const struct stats *of, size_t peak_heap) {
    print(out, "{\n  \"version\": %d,\n", STATS_VERSION);
    for (size_t type = 0; type < COLLECTION_TYPES; type++)
        print(out, "  \"%s_collections\": %lu,\n", collection_names[type], of->collections[type]);
    print(out, "  \"concurrent_collections\": %lu,\n", of->concurrent_collections);
    print(out, "  \"skipped_collections\": %lu,\n", of->skipped);
    print_json_member(out, "last_skip_reason", of->last_skip);
    print_json_member(out, "stopped_reclaiming", of->stopped_because);
    print(out, "  \"reclaimed_bytes\": %lu,\n", stats_reclaimed_in(of));
    for (size_t type = 0; type < COLLECTION_TYPES; type++)
        print(out, "  \"%s_reclaimed_bytes\": %lu,\n", collection_names[type], of->reclaimed[type]);
    print(out, "  \"set_aside_bytes\": %lu,\n", of->set_aside_bytes);
    print(out, "  \"lost_bytes\": %lu,\n  \"lost_resident_bytes\": %lu,\n", of->lost_total, of->lost_resident);
    print_json_member(out, "probation", of->probation);
    print_json_member(out, "probation_directory", of->probation_directory);
    print_json_member(out, "probation_in_memory_because", of->probation_in_memory_because);
    print_json_member(out, "hides_pointers", of->hides_pointers);
    print(out, "  \"peak_heap_bytes\": %zu,\n", peak_heap);
    print(out, "  \"double_frees\": %lu,\n  \"invalid_frees\": %lu,\n", of->double_frees, of->invalid_frees);
    print(out, "  \"mark_stack_overflows\": %lu,\n", of->mark_stack_overflows);
    print_json_member(out, "dirty_tracking", of->dirty_tracking);
    print(out, "  \"max_pause_ms\": %.3f,\n", milliseconds(of->pause_max));
    print(out, "  \"total_pause_ms\": %.3f,\n  \"pause_histogram\": [", milliseconds(of->pause_total));
    const char *separator = "";
    for (size_t bucket = 0; bucket < PAUSE_BUCKETS; bucket++) {
        if (!of->pauses[bucket])
            continue;
        uint64_t bound = stats_bucket_bound(of, bucket);
        print(out, "%s{\"up_to_ms\": %.3f, \"count\": %lu}", separator, milliseconds(bound), of->pauses[bucket]);
        separator = ", ";
    }
    print(out, "]\n}");
}

void stats_print_summary(struct printer *out, const struct stats *of, size_t peak_heap) {
    print(out, "gleaner: statistics for process %d\n", os_process_id());
    print(out, "  collections  %lu full, %lu minor, %lu train steps, %lu skipped\n", of->collections[COLLECTION_FULL],
          of->collections[COLLECTION_MINOR], of->collections[COLLECTION_TRAIN], of->skipped);
    if (of->concurrent_collections)
        print(out, "  concurrent   %lu of the full collections\n", of->concurrent_collections);
    print(out, "  reclaimed    %.1f MB\n", megabytes(stats_reclaimed_in(of)));
    if (strcmp(of->probation, "off") != 0)
        print(out, "  set aside    %.1f MB, %s\n", megabytes(of->set_aside_bytes),
              strcmp(of->probation, "disk") == 0 ? "on disk" : "in memory");
    print(out, "  peak heap    %.1f MB\n", megabytes(peak_heap));
    print(out, "  pauses       longest %.2f ms, %.1f ms in all\n", milliseconds(of->pause_max),
          milliseconds(of->pause_total));
    if (strcmp(of->dirty_tracking, "off") != 0)
        print(out, "  dirty pages  %s\n", of->dirty_tracking);
    if (of->double_frees || of->invalid_frees)
        print(out, "  survived     %lu double frees, %lu invalid frees\n", of->double_frees, of->invalid_frees);
    if (of->probation_in_memory_because)
        print(out, "  probation is in memory because %s\n", of->probation_in_memory_because);
    if (of->hides_pointers)
        print(out, "  the program hides pointers: %s\n", of->hides_pointers);
    if (of->last_skip)
        print(out, "  last skipped because %s\n", of->last_skip);
    if (of->stopped_because)
        print(out, "  stopped reclaiming because %s\n", of->stopped_because);
}
