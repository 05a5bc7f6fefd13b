#include "report/saved.h"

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

static struct frame read_frame(struct reader *reader, const json_t *frame) {
    return (struct frame){.function = rust_name_from_report(reader->pool, text_at(reader, frame, "function")),
                          .file = text_at(reader, frame, "file"),
                          .module = text_at(reader, frame, "module"),
                          .build_id = text_at(reader, frame, "build_id"),
                          .line = (unsigned)number_at(frame, "line"),
                          .column = (unsigned)number_at(frame, "column"),
                          .offset = strtoull(text_at(reader, frame, "offset"), NULL, 16)};
}

static struct stack read_stack(struct reader *reader, const json_t *frames) {
    struct stack stack = {pool_take(reader->pool, json_array_size(frames), sizeof(struct frame)), 0};
    for (; stack.depth < json_array_size(frames); stack.depth++)
        stack.frames[stack.depth] = read_frame(reader, json_array_get(frames, stack.depth));
    return stack;
}

static struct report *read_process(struct reader *reader, const json_t *process) {
    struct report *report = pool_take(reader->pool, 1, sizeof *report);
    const json_t *leaks = required_list(reader, process, "leaks");
    for (size_t i = 0; i < json_array_size(leaks); i++) {
        const json_t *leak = json_array_get(leaks, i);
        *POOL_APPEND(reader->pool, report->records, report->record_count) = (struct record){
            .kind = strcmp(text_at(reader, leak, "kind"), "indirect") == 0 ? GROUP_INDIRECT : GROUP_DIRECT,
            .stack = read_stack(reader, required_list(reader, leak, "stack")),
            .tally = {number_at(leak, "bytes"), number_at(leak, "objects")}};
    }
    return report;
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
    json_decref(root);
    if (version > REPORT_FORMAT_VERSION)
        return pool_format(pool, "%s: the report has version %lu, and this Gleaner reads up to version %d", name,
                           version, REPORT_FORMAT_VERSION);
    return reader.lacking ? pool_format(pool, "%s: \"%s\" is missing: %s", name, reader.lacking, advice) : NULL;
}
