#include "report/formats/escape.h"
#include "report/formats/formats.h"

#include <inttypes.h>

static void put_text_if_known(FILE *out, const char *key, const char *text) {
    if (text[0]) {
        fprintf(out, "\"%s\": ", key);
        put_json(out, text);
        fputs(", ", out);
    }
}

static void put_tally(FILE *out, const char *prefix, struct tally tally) {
    fprintf(out, "\"%sbytes\": %" PRIu64 ", \"%sobjects\": %" PRIu64, prefix, tally.bytes, prefix, tally.blocks);
}

static void put_stack(FILE *out, const struct stack *stack) {
    fputc('[', out);
    for (size_t i = 0; i < stack->depth; i++) {
        const struct frame *frame = &stack->frames[i];
        fputs(i ? ",\n        {" : "\n        {", out);
        put_text_if_known(out, "function", frame->function);
        put_text_if_known(out, "file", frame->file);
        if (frame->line)
            fprintf(out, "\"line\": %u, \"column\": %u, ", frame->line, frame->column);
        fputs(frame->inlined ? "\"inlined\": true, " : "", out);
        put_text_if_known(out, "module", frame->module);
        put_text_if_known(out, "build_id", frame->build_id);
        fprintf(out, "\"offset\": \"0x%" PRIx64 "\"}", frame->offset);
    }
    fputc(']', out);
}

static void put_path(FILE *out, const struct path *path) {
    fputs(", \"held_by\": {", out);
    put_text_if_known(out, "root", path->root);
    fprintf(out, "\"omitted\": %zu, \"stacks\": [", path->omitted);
    for (size_t i = 0; i < path->length; i++) {
        fputs(i ? ", " : "", out);
        put_stack(out, &path->steps[i]);
    }
    fputs("]}", out);
}

static bool is_growth(const struct record *record) {
    return record->kind == GROUP_REACHABLE;
}

static void put_records(FILE *out, const char *key, struct records records, bool (*wanted)(const struct record *record),
                        bool with_fresh) {
    fprintf(out, ",\n    \"%s\": [", key);
    const char *separator = "";
    for (size_t i = 0; i < records.count; i++) {
        const struct record *record = &records.all[i];
        if (!wanted(record))
            continue;
        fprintf(out, "%s\n      {\"kind\": \"%s\", ", separator, record_kind_name(record));
        separator = ",";
        put_tally(out, "", record->tally);
        if (with_fresh) {
            fputs(", ", out);
            put_tally(out, "new_", record->fresh);
        }
        if (record_is_leak(record))
            fprintf(out, ", \"known\": %s", record->known ? "true" : "false");
        fputs(", \"stack\": ", out);
        put_stack(out, &record->stack);
        if (record->kind == GROUP_REACHABLE)
            put_path(out, &record->path);
        fputc('}', out);
    }
    fputc(']', out);
}

static void put_history(FILE *out, const struct report *report) {
    fputs(",\n    \"history\": [", out);
    for (size_t i = 0; i < report->moment_count; i++) {
        const struct moment *moment = &report->moments[i];
        fprintf(out,
                "%s\n      {\"time_ms\": %" PRIu64 ", \"resident_bytes\": %" PRIu64 ", \"live_bytes\": %" PRIu64
                ", \"lost_bytes\": %" PRIu64 ", \"reclaimed_bytes\": %" PRIu64 "}",
                i ? "," : "", moment->time_ms, moment->resident_bytes, moment->live.bytes, moment->lost.bytes,
                moment->reclaimed.bytes);
    }
    fputc(']', out);
}

static void put_process(FILE *out, const struct report *report) {
    static const char *const occasions[OCCASION_COUNT] = {
        [OCCASION_EXIT] = "exit", [OCCASION_CALL] = "call", [OCCASION_LIVE] = "live", [OCCASION_AUDIT] = "audit"};
    fprintf(out, "\n  {\"pid\": %u, \"command\": ", report->check.pid);
    put_json(out, report->command);
    fprintf(out, ", \"check\": \"%s\", \"sample_bytes\": %" PRIu64 ",\n    ", occasions[report->check.occasion],
            report->check.sample_bytes);
    struct tally lost = report->check.unused, suppressed = {0};
    for (size_t i = 0; i < report->record_count; i++)
        if (record_is_leak(&report->records[i]))
            tally_add(&lost, report->records[i].tally);
    for (size_t i = 0; i < report->use_count; i++)
        tally_add(&suppressed, report->uses[i].tally);
    put_tally(out, "lost_", lost);
    fputs(", ", out);
    put_tally(out, "suppressed_", suppressed);
    if (report->check.signal)
        fprintf(out, ", \"signal\": %u", report->check.signal);
    bool live = report->check.occasion == OCCASION_LIVE;
    struct records records = {report->records, report->record_count};
    put_records(out, "leaks", records, record_is_leak, live);
    put_records(out, "growth", live ? records : report->trend, is_growth, true);
    put_records(out, "hazards", records, record_is_hazard, live);
    put_history(out, report);
    fputc('}', out);
}

void format_as_json(FILE *out, const struct report_set *set) {
    fprintf(out, "{\"version\": %d, \"processes\": [", REPORT_FORMAT_VERSION);
    for (const struct report *report = set->reports; report; report = report->next) {
        put_process(out, report);
        fputs(report->next ? "," : "\n", out);
    }
    fputs("], \"unchecked\": [", out);
    for (size_t i = 0; i < set->unchecked_count; i++) {
        fprintf(out, "%s\n  {\"pid\": %u, \"command\": ", i ? "," : "", set->unchecked[i].pid);
        put_json(out, set->unchecked[i].command);
        fputs(", \"reason\": ", out);
        put_json(out, set->unchecked[i].reason);
        fputc('}', out);
    }
    fputs("]}\n", out);
}
