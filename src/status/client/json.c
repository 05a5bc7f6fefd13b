#include "base/quote.h"
#include "collector/stats_print.h"
#include "status/client/formats.h"

enum { STATUS_VERSION = 1 };

void status_print_json(struct printer *out, const struct figures *figures) {
    print(out, "{\n  \"version\": %d,\n  \"pid\": %d,\n", STATUS_VERSION, figures->pid);
    print_json_member(out, "program", figures->program);
    print_json_member(out, "mode", figures->mode);
    print(out, "  \"age_seconds\": %.3f,\n", figures->age_seconds);
    print_json_member(out, "collection", health_names[figures->health]);
    print_json_member(out, "collection_reason", figures->health_reason);
    print(out, "  \"resident_bytes\": %lu,\n  \"resident\": {", figures->resident);
    for (enum part part = 0; part < PARTS; part++)
        print(out, "%s\"%s_bytes\": %lu", part ? ", " : "", part_names[part], figures->parts[part]);
    print(out, "},\n");
    print_json_member(out, "not_marked_because", figures->not_marked_because);
    if (figures->not_marked_because)
        print_json_member(out, "fragmented_bytes", NULL);
    else
        print(out, "  \"fragmented_bytes\": %lu,\n", figures->facts->census.fragmented);
    if (figures->has_leak_rate)
        print(out, "  \"leak_bytes_per_second\": %.1f,\n", figures->leak_rate);
    else
        print_json_member(out, "leak_bytes_per_second", NULL);
    print(out, "  \"statistics\": ");
    stats_print_json(out, &figures->facts->stats, figures->facts->peak);
    print(out, "\n}\n");
}
