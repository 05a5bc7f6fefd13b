#include "base/json.h"
#include "collector/stats_print.h"
#include "status/client/formats.h"

enum { STATUS_VERSION = 1 };

void status_print_json(struct printer *out, const struct figures *figures) {
    struct json json = json_to_printer(out);
    json_begin_object(&json, NULL, JSON_LINE_EACH);
    json_put_number(&json, "version", STATUS_VERSION);
    json_put_number(&json, "pid", (uint64_t)figures->pid);
    json_put_text(&json, "program", figures->program);
    json_put_text(&json, "mode", figures->mode);
    json_put_decimal(&json, "age_seconds", figures->age_seconds, 3);
    json_put_text(&json, "collection", health_names[figures->health]);
    json_put_text(&json, "collection_reason", figures->health_reason);
    json_put_number(&json, "resident_bytes", figures->resident);
    json_begin_object(&json, "resident", JSON_ONE_LINE);
    for (enum part part = 0; part < PARTS; part++) {
        char key[32];
        print_to(key, sizeof key, "%s_bytes", part_names[part]);
        json_put_number(&json, key, figures->parts[part]);
    }
    json_end(&json);
    json_put_text(&json, "not_marked_because", figures->not_marked_because);
    if (figures->not_marked_because)
        json_put_text(&json, "fragmented_bytes", NULL);
    else
        json_put_number(&json, "fragmented_bytes", figures->facts->census.fragmented);
    if (figures->has_leak_rate)
        json_put_decimal(&json, "leak_bytes_per_second", figures->leak_rate, 1);
    else
        json_put_text(&json, "leak_bytes_per_second", NULL);
    stats_print_json(&json, "statistics", &figures->facts->stats, figures->facts->peak);
    json_end(&json);
}
