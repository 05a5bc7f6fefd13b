#include "report/formats/formats.h"
#include "report/support/escape.h"

#include <inttypes.h>
#include <string.h>

static void put_text_if_known(struct json *json, const char *key, const char *text) {
    if (text && text[0])
        json_put_text(json, key, text);
}

static void put_tally(struct json *json, const char *prefix, struct tally tally) {
    char key[32];
    snprintf(key, sizeof key, "%sbytes", prefix);
    json_put_number(json, key, tally.bytes);
    snprintf(key, sizeof key, "%sobjects", prefix);
    json_put_number(json, key, tally.blocks);
}

static void put_frame(struct json *json, const struct frame *frame, bool is_blamed) {
    char offset[sizeof "0x" + 2 * sizeof frame->offset];
    snprintf(offset, sizeof offset, "0x%" PRIx64, frame->offset);
    json_begin_object(json, NULL, JSON_ONE_LINE);
    put_text_if_known(json, "function", frame->function);
    if (strcmp(frame->symbol, frame->function) != 0)
        put_text_if_known(json, "symbol", frame->symbol);
    put_text_if_known(json, "file", frame->file);
    if (frame->line) {
        json_put_number(json, "line", frame->line);
        json_put_number(json, "column", frame->column);
    }
    if (frame->inlined)
        json_put_bool(json, "inlined", true);
    if (frame->wrapper == WRAPPER_YES || (is_blamed && frame->wrapper == WRAPPER_NO))
        json_put_bool(json, "wrapper", frame->wrapper == WRAPPER_YES);
    put_text_if_known(json, "module", frame->module);
    put_text_if_known(json, "build_id", frame->build_id);
    json_put_text(json, "offset", offset);
    json_end(json);
}

static void put_stack(struct json *json, const char *key, const struct stack *stack) {
    const struct frame *blame = stack->depth ? stack_blame(stack) : NULL;
    json_begin_array(json, key, JSON_LINE_EACH);
    for (size_t i = 0; i < stack->depth; i++)
        put_frame(json, &stack->frames[i], &stack->frames[i] == blame);
    json_end(json);
}

static void put_path(struct json *json, const struct path *path) {
    json_begin_object(json, "held_by", JSON_ONE_LINE);
    put_text_if_known(json, "root", path->root);
    json_put_number(json, "omitted", path->omitted);
    json_begin_array(json, "stacks", JSON_ONE_LINE);
    for (size_t i = 0; i < path->length; i++)
        put_stack(json, NULL, &path->steps[i]);
    json_end(json);
    json_end(json);
}

// Each is named by its place among the leaks, which are the first records.
static void put_owners(struct json *json, const struct record *record, const struct record *first) {
    json_begin_array(json, "owners", JSON_ONE_LINE);
    for (const struct share *share = record->shares; share < record->shares + record->share_count; share++) {
        const struct record *owner = first;
        while (owner->kind == GROUP_DIRECT && stack_compare(&owner->stack, &share->owner) != 0)
            owner++;
        if (owner->kind != GROUP_DIRECT)
            continue;
        json_begin_object(json, NULL, JSON_ONE_LINE);
        json_put_number(json, "leak", (uint64_t)(owner - first));
        put_tally(json, "", share->tally);
        json_end(json);
    }
    json_end(json);
}

static void put_circumstances(struct json *json, const struct record *record) {
    json_begin_array(json, "details", JSON_ONE_LINE);
    for (size_t i = 0; i < record->detail_count; i++)
        json_put_text(json, NULL, record->details[i]);
    json_end(json);
    json_begin_array(json, "history", JSON_LINE_EACH);
    for (size_t i = 0; i < record->history_count; i++) {
        json_begin_object(json, NULL, JSON_ONE_LINE);
        json_put_text(json, "kind", record_kind_name(&record->history[i]));
        put_stack(json, "stack", &record->history[i].stack);
        json_end(json);
    }
    json_end(json);
}

static void put_record(struct json *json, const struct record *record, const struct record *first, bool with_fresh) {
    json_begin_object(json, NULL, JSON_ONE_LINE);
    json_put_text(json, "kind", record_kind_name(record));
    put_tally(json, "", record->tally);
    if (with_fresh)
        put_tally(json, "new_", record->fresh);
    if (record->share_count)
        put_owners(json, record, first);
    if (record_can_be_excused(record))
        json_put_bool(json, "known", record->known);
    put_stack(json, "stack", &record->stack);
    if (record_is_other_fault(record))
        put_circumstances(json, record);
    if (record->path.root)
        put_path(json, &record->path);
    json_end(json);
}

static bool is_growth(const struct record *record) {
    return record->kind == GROUP_REACHABLE;
}

static bool is_misuse(const struct record *record) {
    return record->kind == GROUP_BAD_CALL;
}

static void put_records(struct json *json, const char *key, struct records records,
                        bool (*wanted)(const struct record *record), bool with_fresh) {
    json_begin_array(json, key, JSON_LINE_EACH);
    for (size_t i = 0; i < records.count; i++)
        if (wanted(&records.all[i]))
            put_record(json, &records.all[i], records.all, with_fresh);
    json_end(json);
}

static void put_history(struct json *json, const struct report *report) {
    json_begin_array(json, "history", JSON_LINE_EACH);
    for (size_t i = 0; i < report->moment_count; i++) {
        const struct moment *moment = &report->moments[i];
        json_begin_object(json, NULL, JSON_ONE_LINE);
        json_put_number(json, "time_ms", moment->time_ms);
        json_put_number(json, "resident_bytes", moment->resident_bytes);
        json_put_number(json, "live_bytes", moment->live.bytes);
        json_put_number(json, "lost_bytes", moment->lost.bytes);
        json_put_number(json, "reclaimed_bytes", moment->reclaimed.bytes);
        json_end(json);
    }
    json_end(json);
}

static void put_process(struct json *json, const struct report *report) {
    json_begin_object(json, NULL, JSON_LINE_EACH);
    json_put_number(json, "pid", report->check.pid);
    json_put_text(json, "command", report->command);
    json_put_text(json, "check", occasion_name(report->check.occasion));
    json_put_number(json, "sample_bytes", report->check.sample_bytes);
    struct tally lost = report->check.unused, suppressed = {0};
    for (size_t i = 0; i < report->record_count; i++)
        if (record_is_leak(&report->records[i]))
            tally_add(&lost, report->records[i].tally);
    for (size_t i = 0; i < report->use_count; i++)
        tally_add(&suppressed, report->uses[i].tally);
    put_tally(json, "lost_", lost);
    put_tally(json, "suppressed_", suppressed);
    if (report->check.signal)
        json_put_number(json, "signal", report->check.signal);
    bool live = report->check.occasion == OCCASION_LIVE;
    struct records records = {report->records, report->record_count};
    put_records(json, "leaks", records, record_is_leak, live);
    put_records(json, "growth", live ? records : report->trend, is_growth, true);
    put_records(json, "hazards", records, record_is_hazard, live);
    put_records(json, "also", records, record_is_extra, false);
    put_records(json, "misuse", records, is_misuse, false);
    put_history(json, report);
    json_end(json);
}

void format_as_json(FILE *out, const struct report_set *set) {
    struct json json = json_to_stream(out);
    json_begin_object(&json, NULL, JSON_ONE_LINE);
    json_put_number(&json, "version", REPORT_FORMAT_VERSION);
    json_begin_array(&json, "processes", JSON_LINE_EACH);
    for (const struct report *report = set->reports; report; report = report->next)
        put_process(&json, report);
    json_end(&json);
    json_begin_array(&json, "unchecked", JSON_LINE_EACH);
    for (size_t i = 0; i < set->unchecked_count; i++) {
        json_begin_object(&json, NULL, JSON_ONE_LINE);
        json_put_number(&json, "pid", set->unchecked[i].pid);
        json_put_text(&json, "command", set->unchecked[i].command);
        json_put_text(&json, "reason", set->unchecked[i].reason);
        json_put_bool(&json, "fails", set->unchecked[i].fails);
        json_end(&json);
    }
    json_end(&json);
    json_end(&json);
}
