#include "base/json.h"
#include "collector/stats_print.h"
#include "status/client/formats.h"

enum { STATUS_VERSION = 1 };

static void put_parts(struct json *json, const char *key, const char *const *names, const uint64_t *bytes,
                      size_t count) {
    json_begin_object(json, key, JSON_ONE_LINE);
    for (size_t i = 0; i < count; i++) {
        char name[32];
        print_to(name, sizeof name, "%s_bytes", names[i]);
        json_put_number(json, name, bytes[i]);
    }
    json_end(json);
}

static void put_answer(struct json *json, const struct figures *figures) {
    json_put_text(json, "mode", figures->mode);
    json_put_decimal(json, "age_seconds", figures->age_seconds, 3);
    json_put_text(json, "collection", health_names[figures->health]);
    json_put_text(json, "collection_reason", figures->health_reason);
    put_parts(json, "resident", part_names, figures->parts, PARTS);
    put_parts(json, "other", other_names, figures->others, OTHERS);
    json_put_text(json, "not_marked_because", figures->not_marked_because);
    if (figures->not_marked_because)
        json_put_text(json, "fragmented_bytes", NULL);
    else
        json_put_number(json, "fragmented_bytes", figures->facts->marks.latest.fragmented);
    if (figures->has_leak_rate)
        json_put_decimal(json, "leak_bytes_per_second", figures->leak_rate, 1);
    else
        json_put_text(json, "leak_bytes_per_second", NULL);
    stats_print_json(json, "statistics", &figures->facts->stats, figures->facts->peak);
}

static void put_member(struct json *json, const struct member *member) {
    json_begin_object(json, NULL, JSON_LINE_EACH);
    json_put_number(json, "version", STATUS_VERSION);
    json_put_number(json, "pid", (uint64_t)member->process.pid);
    json_put_text(json, "program", member->process.name);
    json_put_number(json, "resident_bytes", member->figures.resident);
    json_put_number(json, "pss_bytes", member->figures.pss);
    json_put_number(json, "threads", member->process.threads);
    json_put_number(json, "descriptors", member->process.descriptors);
    if (member->failure)
        json_put_text(json, "no_status_because", member->failure);
    else
        put_answer(json, &member->figures);
    json_end(json);
}

static void put_members(struct json *json, const char *key, const struct service *service, bool answered) {
    json_begin_array(json, key, JSON_LINE_EACH);
    for (size_t i = 0; i < service->count; i++)
        if (answered == !service->members[i].failure)
            put_member(json, &service->members[i]);
    json_end(json);
}

static void put_tree(struct json *json, const struct service *service) {
    struct totals totals = service_totals(service);
    json_begin_object(json, NULL, JSON_LINE_EACH);
    json_put_number(json, "version", STATUS_VERSION);
    json_put_number(json, "pid", (uint64_t)service->members[0].process.pid);
    json_put_text(json, "service", service->members[0].process.name);
    json_begin_object(json, "totals", JSON_LINE_EACH);
    json_put_number(json, "processes", service->count);
    json_put_number(json, "resident_bytes", totals.resident);
    json_put_number(json, "pss_bytes", totals.pss);
    put_parts(json, "pss", part_names, totals.pss_parts, PARTS);
    json_put_number(json, "threads", totals.threads);
    json_put_number(json, "descriptors", totals.descriptors);
    json_end(json);
    put_members(json, "processes", service, true);
    put_members(json, "without_status", service, false);
    json_end(json);
}

void status_print_json(struct printer *out, const struct service *service) {
    struct json json = json_to_printer(out);
    if (service->is_tree)
        put_tree(&json, service);
    else
        put_member(&json, service->members);
}
