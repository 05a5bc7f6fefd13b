#include "collector/stats_print.h"

#include "base/bits.h"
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

static void put_by_type(struct json *json, const char *suffix, const uint64_t counts[COLLECTION_TYPES]) {
    for (size_t type = 0; type < COLLECTION_TYPES; type++) {
        char key[32];
        print_to(key, sizeof key, "%s_%s", collection_names[type], suffix);
        json_put_number(json, key, counts[type]);
    }
}

static void put_histogram(struct json *json, const struct stats *of) {
    json_begin_array(json, "pause_histogram", JSON_ONE_LINE);
    for (size_t bucket = 0; bucket < PAUSE_BUCKETS; bucket++) {
        if (!of->pauses[bucket])
            continue;
        json_begin_object(json, NULL, JSON_ONE_LINE);
        json_put_decimal(json, "up_to_ms", milliseconds(stats_bucket_bound(of, bucket)), 3);
        json_put_number(json, "count", of->pauses[bucket]);
        json_end(json);
    }
    json_end(json);
}

void stats_print_json(struct json *json, const char *key, const struct stats *of, size_t peak_heap) {
    json_begin_object(json, key, JSON_LINE_EACH);
    json_put_number(json, "version", STATS_VERSION);
    put_by_type(json, "collections", of->collections);
    json_put_number(json, "concurrent_collections", of->concurrent_collections);
    json_put_number(json, "skipped_collections", of->skipped);
    json_put_text(json, "last_skip_reason", of->last_skip);
    json_put_text(json, "stopped_reclaiming", of->stopped_because);
    json_put_number(json, "reclaimed_bytes", stats_reclaimed_in(of));
    put_by_type(json, "reclaimed_bytes", of->reclaimed);
    json_put_number(json, "set_aside_bytes", of->set_aside_bytes);
    json_put_number(json, "lost_bytes", of->lost_total);
    json_put_number(json, "lost_resident_bytes", of->lost_resident);
    json_put_text(json, "probation", of->probation);
    json_put_text(json, "probation_directory", of->probation_directory);
    json_put_text(json, "probation_in_memory_because", of->probation_in_memory_because);
    json_put_number(json, "probation_margin_bytes", of->probation_margin);
    json_put_text(json, "hides_pointers", of->hides_pointers);
    json_put_number(json, "peak_heap_bytes", peak_heap);
    json_put_number(json, "double_frees", of->double_frees);
    json_put_number(json, "invalid_frees", of->invalid_frees);
    json_put_number(json, "mark_stack_overflows", of->mark_stack_overflows);
    json_put_text(json, "dirty_tracking", of->dirty_tracking);
    json_put_decimal(json, "max_pause_ms", milliseconds(of->pause_max), 3);
    json_put_decimal(json, "total_pause_ms", milliseconds(of->pause_total), 3);
    put_histogram(json, of);
    json_end(json);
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
