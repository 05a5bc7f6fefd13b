#include "report/suppressions/baseline.h"

#include "report/support/json_parse.h"
#include "report/symbols/rust.h"

#include <stdlib.h>
#include <string.h>

static const char *text_at(const struct json *object, const char *key) {
    const struct json *member = json_member(object, key, JSON_STRING);
    return member ? member->string : "";
}

static uint64_t number_at(const struct json *object, const char *key) {
    const struct json *member = json_member(object, key, JSON_NUMBER);
    return member && member->number >= 0 && member->number < 0x1p63 ? (uint64_t)member->number : 0;
}

// The first release left Rust's names as they came.
static const char *function_at(struct pool *scratch, const struct json *frame) {
    const char *name = text_at(frame, "function"), *rust = rust_finish_legacy(scratch, name);
    if (!rust)
        rust = rust_demangle_v0(scratch, name);
    return rust ? rust : name;
}

static struct baseline_leak read_leak(struct pool *pool, const struct json *leak, const struct json *frames) {
    struct pool scratch = {0};
    struct stack stack = {0};
    for (const struct json *frame = frames->first; frame; frame = frame->next)
        *POOL_APPEND(&scratch, stack.frames, stack.depth) =
            (struct frame){.function = function_at(&scratch, frame),
                           .file = text_at(frame, "file"),
                           .module = text_at(frame, "module"),
                           .build_id = text_at(frame, "build_id"),
                           .line = (unsigned)number_at(frame, "line"),
                           .column = (unsigned)number_at(frame, "column"),
                           .offset = strtoull(text_at(frame, "offset"), NULL, 16)};
    struct trail trail = trail_of(pool, &stack);
    pool_release(&scratch);
    return (struct baseline_leak){trail,
                                  {number_at(leak, "bytes"), number_at(leak, "objects")},
                                  strcmp(text_at(leak, "kind"), "indirect") == 0 ? GROUP_INDIRECT : GROUP_DIRECT};
}

// A test suite has the same leak in many processes.
static void drop_repeats(struct baseline *baseline) {
    sort(baseline->leaks, baseline->count, sizeof *baseline->leaks, baseline_order);
    size_t kept = 0;
    for (size_t i = 0; i < baseline->count; i++)
        if (!kept || baseline_order(&baseline->leaks[kept - 1], &baseline->leaks[i]) != 0)
            baseline->leaks[kept++] = baseline->leaks[i];
    baseline->count = kept;
}

static const char *lacks(struct pool *pool, const char *name, const struct json *value, const char *key) {
    return pool_format(pool, "%s:%u: no \"%s\" here: a baseline is a report saved by gleaner leaks --json", name,
                       value->line, key);
}

static const char *read_report(struct baseline *baseline, struct pool *pool, const char *name,
                               const struct json *root) {
    uint64_t version = number_at(root, "version");
    const struct json *processes = json_member(root, "processes", JSON_ARRAY);
    if (version > REPORT_FORMAT_VERSION)
        return pool_format(pool, "%s: the report has version %lu, and this Gleaner reads up to version %d", name,
                           version, REPORT_FORMAT_VERSION);
    if (!version || !processes)
        return lacks(pool, name, root, version ? "processes" : "version");
    for (const struct json *process = processes->first; process; process = process->next) {
        const struct json *leaks = json_member(process, "leaks", JSON_ARRAY);
        if (!leaks)
            return lacks(pool, name, process, "leaks");
        for (const struct json *leak = leaks->first; leak; leak = leak->next) {
            const struct json *frames = json_member(leak, "stack", JSON_ARRAY);
            if (!frames)
                return lacks(pool, name, leak, "stack");
            *POOL_APPEND(pool, baseline->leaks, baseline->count) = read_leak(pool, leak, frames);
        }
    }
    drop_repeats(baseline);
    return NULL;
}

const char *baseline_parse(struct baseline *baseline, struct pool *pool, const char *name, char *text) {
    struct pool scratch = {0};
    struct json *root;
    const char *error = json_parse(&scratch, name, text, &root);
    error = error ? pool_format(pool, "%s", error) : read_report(baseline, pool, name, root);
    pool_release(&scratch);
    return error;
}
