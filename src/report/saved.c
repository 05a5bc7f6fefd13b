#include "report/saved.h"

#include "report/symbols/names.h"
#include "report/symbols/rust.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

struct reader {
    struct pool *pool;
    const char *lacking; // the first member that a report must have, and that was not there
};

static const char *text_at(struct reader *reader, const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? pool_text(reader->pool, text, strlen(text)) : "";
}

static uint64_t number_at(const json_t *object, const char *key) {
    double number = json_number_value(json_object_get(object, key));
    return number >= 0 && number < 0x1p63 ? (uint64_t)number : 0;
}

static const json_t *required_list(struct reader *reader, const json_t *object, const char *key) {
    const json_t *list = json_object_get(object, key);
    if (!json_is_array(list) && !reader->lacking)
        reader->lacking = key;
    return list;
}

static struct tally tally_at(const json_t *object, const char *bytes, const char *blocks) {
    return (struct tally){number_at(object, bytes), number_at(object, blocks)};
}

// Of the names that a suppression may use, only the symbol is saved.
static struct frame read_frame(struct reader *reader, const json_t *saved) {
    const json_t *wrapper = json_object_get(saved, "wrapper");
    struct frame frame = {.function = rust_name_from_report(reader->pool, text_at(reader, saved, "function")),
                          .symbol = text_at(reader, saved, "symbol"),
                          .file = text_at(reader, saved, "file"),
                          .module = text_at(reader, saved, "module"),
                          .build_id = text_at(reader, saved, "build_id"),
                          .line = (unsigned)number_at(saved, "line"),
                          .column = (unsigned)number_at(saved, "column"),
                          .offset = strtoull(text_at(reader, saved, "offset"), NULL, 16),
                          .wrapper = !wrapper                ? WRAPPER_UNKNOWN
                                     : json_is_true(wrapper) ? WRAPPER_YES
                                                             : WRAPPER_NO,
                          .inlined = json_is_true(json_object_get(saved, "inlined"))};
    struct substring name = name_unqualified(frame.function);
    frame.source_name = pool_text(reader->pool, name.text, name.length);
    frame.symbol = frame.symbol[0] ? frame.symbol : frame.function;
    frame.valgrind_name = frame.inlined ? frame.source_name : frame.symbol;
    frame.real_module = frame.module;
    frame.address = frame.offset;
    return frame;
}

static struct stack read_stack(struct reader *reader, const json_t *frames) {
    struct stack stack = {pool_take(reader->pool, json_array_size(frames), sizeof(struct frame)), 0};
    for (; stack.depth < json_array_size(frames); stack.depth++)
        stack.frames[stack.depth] = read_frame(reader, json_array_get(frames, stack.depth));
    return stack;
}

// GROUP_KIND_COUNT for one that a later release has added.
static enum group_kind kind_at(struct reader *reader, const json_t *object) {
    const char *name = text_at(reader, object, "kind");
    struct record record = {0};
    while (name[0] && record.kind < GROUP_KIND_COUNT &&
           !(record_kind_name(&record) && strcmp(record_kind_name(&record), name) == 0))
        record.kind++;
    return record.kind;
}

static struct path read_path(struct reader *reader, const json_t *saved) {
    const json_t *stacks = json_object_get(saved, "stacks");
    struct path path = {.root = text_at(reader, saved, "root"), .omitted = number_at(saved, "omitted")};
    for (size_t i = 0; i < json_array_size(stacks); i++)
        *POOL_APPEND(reader->pool, path.steps, path.length) = read_stack(reader, json_array_get(stacks, i));
    return path;
}

static struct record read_record(struct reader *reader, const json_t *saved) {
    struct record record = {.kind = kind_at(reader, saved),
                            .stack = read_stack(reader, required_list(reader, saved, "stack")),
                            .tally = tally_at(saved, "bytes", "objects"),
                            .scale = 1,
                            .known = json_is_true(json_object_get(saved, "known"))};
    record.fresh = record.kind == GROUP_REACHABLE ? tally_at(saved, "new_bytes", "new_objects") : record.tally;
    if (record.kind == GROUP_REACHABLE || json_object_get(saved, "held_by"))
        record.path = read_path(reader, json_object_get(saved, "held_by"));
    const json_t *details = json_object_get(saved, "details"), *history = json_object_get(saved, "history");
    for (size_t i = 0; i < json_array_size(details); i++)
        if (json_is_string(json_array_get(details, i)))
            *POOL_APPEND(reader->pool, record.details, record.detail_count) =
                pool_format(reader->pool, "%s", json_string_value(json_array_get(details, i)));
    for (size_t i = 0; i < json_array_size(history); i++) {
        const json_t *event = json_array_get(history, i);
        *POOL_APPEND(reader->pool, record.history, record.history_count) =
            (struct record){.kind = kind_at(reader, event) == GROUP_WAS_FREED ? GROUP_WAS_FREED : GROUP_WAS_ALLOCATED,
                            .stack = read_stack(reader, json_object_get(event, "stack"))};
    }
    return record;
}

// An owner is named by its place in the list, where direct leaks come first.
static void read_shares(struct reader *reader, struct record *record, const json_t *owners, struct records earlier) {
    struct tally rest = record->tally;
    for (size_t i = 0; i < json_array_size(owners); i++) {
        uint64_t index = number_at(json_array_get(owners, i), "leak");
        struct tally tally = tally_at(json_array_get(owners, i), "bytes", "objects");
        if (record->kind != GROUP_INDIRECT || index >= earlier.count || tally.bytes > rest.bytes ||
            tally.blocks > rest.blocks)
            continue;
        *POOL_APPEND(reader->pool, record->shares, record->share_count) =
            (struct share){earlier.all[index].stack, tally};
        rest = (struct tally){rest.bytes - tally.bytes, rest.blocks - tally.blocks};
    }
}

static void read_records(struct reader *reader, const json_t *list, struct records *records) {
    for (size_t i = 0; i < json_array_size(list); i++) {
        struct record record = read_record(reader, json_array_get(list, i));
        read_shares(reader, &record, json_object_get(json_array_get(list, i), "owners"), *records);
        if (record.kind < GROUP_KIND_COUNT)
            *POOL_APPEND(reader->pool, records->all, records->count) = record;
        else if (!reader->lacking)
            reader->lacking = "kind";
    }
}

static void read_history(struct reader *reader, const json_t *list, struct report *report) {
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *saved = json_array_get(list, i);
        report->check.moment = (struct moment){.time_ms = number_at(saved, "time_ms"),
                                               .resident_bytes = number_at(saved, "resident_bytes"),
                                               .live.bytes = number_at(saved, "live_bytes"),
                                               .lost.bytes = number_at(saved, "lost_bytes"),
                                               .reclaimed.bytes = number_at(saved, "reclaimed_bytes")};
        *POOL_APPEND(reader->pool, report->moments, report->moment_count) = report->check.moment;
    }
}

static struct report *read_process(struct reader *reader, const json_t *process) {
    struct report *report = pool_take(reader->pool, 1, sizeof *report);
    report->command = text_at(reader, process, "command");
    report->check = (struct check_item){.pid = (uint32_t)number_at(process, "pid"),
                                        .sample_bytes = number_at(process, "sample_bytes"),
                                        .signal = (uint32_t)number_at(process, "signal")};
    for (enum occasion occasion = 0; occasion < OCCASION_COUNT; occasion++)
        if (strcmp(text_at(reader, process, "check"), occasion_name(occasion)) == 0)
            report->check.occasion = occasion;
    if (report->check.occasion == OCCASION_AUDIT)
        report->check.unused = tally_at(process, "lost_bytes", "lost_objects");
    struct tally suppressed = tally_at(process, "suppressed_bytes", "suppressed_objects");
    if (suppressed.blocks)
        *POOL_APPEND(reader->pool, report->uses, report->use_count) =
            (struct suppression_use){"(before it was saved)", NULL, suppressed};
    struct records records = {0};
    read_records(reader, required_list(reader, process, "leaks"), &records);
    read_records(reader, json_object_get(process, "hazards"), &records);
    read_records(reader, json_object_get(process, "also"), &records);
    read_records(reader, json_object_get(process, "misuse"), &records);
    read_records(reader, json_object_get(process, "growth"), &report->trend);
    if (report->check.occasion == OCCASION_LIVE)
        read_records(reader, json_object_get(process, "growth"), &records);
    report->records = records.all;
    report->record_count = records.count;
    read_history(reader, json_object_get(process, "history"), report);
    return report;
}

static void read_unchecked(struct reader *reader, const json_t *list, struct saved *saved) {
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *process = json_array_get(list, i);
        *POOL_APPEND(reader->pool, saved->unchecked, saved->unchecked_count) =
            (struct unchecked){(uint32_t)number_at(process, "pid"), text_at(reader, process, "command"),
                               text_at(reader, process, "reason"), json_is_true(json_object_get(process, "fails"))};
    }
}

const char *saved_parse(struct saved *saved, struct pool *pool, const char *name, const char *text) {
    static const char advice[] = "this is not a report saved by gleaner leaks --json";
    json_error_t error;
    json_t *root = json_loads(text, 0, &error);
    if (!root)
        return pool_format(pool, "%s:%d: %s: %s", name, error.line, error.text, advice);
    uint64_t version = number_at(root, "version");
    struct reader reader = {pool, version ? NULL : "version"};
    const json_t *processes = required_list(&reader, root, "processes");
    struct report **link = &saved->reports;
    for (size_t i = 0; i < json_array_size(processes); i++, link = &(*link)->next)
        *link = read_process(&reader, json_array_get(processes, i));
    read_unchecked(&reader, json_object_get(root, "unchecked"), saved);
    json_decref(root);
    if (version > REPORT_FORMAT_VERSION)
        return pool_format(pool, "%s: the report has version %lu, and this Gleaner reads up to version %d", name,
                           version, REPORT_FORMAT_VERSION);
    return reader.lacking ? pool_format(pool, "%s: \"%s\" is missing or wrong: %s", name, reader.lacking, advice)
                          : NULL;
}
