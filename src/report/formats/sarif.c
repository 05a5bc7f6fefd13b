// SARIF 2.1.0, with one result for each line to blame.
#include "report/formats/escape.h"
#include "report/formats/formats.h"
#include "report/formats/view.h"
#include "report/symbols/source_text.h"

#include <inttypes.h>
#include <string.h>

static const char head[] =
    "{\"version\": \"2.1.0\", \"$schema\": \"https://json.schemastore.org/sarif-2.1.0.json\", \"runs\": [{\n"
    "  \"tool\": {\"driver\": {\"name\": \"Gleaner\", \"rules\": [\n"
    "    {\"id\": \"memory-leak\", \"shortDescription\": {\"text\": \"Memory leak\"}, \"fullDescription\": {\"text\":\n"
    "      \"Memory was allocated here, and the last pointer to it was lost before it was freed.\"}},\n"
    "    {\"id\": \"hidden-pointer\", \"shortDescription\": {\"text\": \"Hidden pointer\"}, \"fullDescription\": "
    "{\"text\":\n"
    "      \"Memory was allocated here, and used although a collector could see no pointer to it.\"}}]}},\n";

// In a message, square brackets make a link and braces a placeholder.
static void put_message(FILE *out, struct pool *pool, const char *text) {
    char *escaped = pool_take(pool, 2, strlen(text) + 1), *to = escaped;
    for (; *text; text++) {
        if (strchr("[]{}", *text))
            *to++ = *text == '[' || *text == ']' ? '\\' : *text;
        *to++ = *text;
    }
    fputs("\"message\": {\"text\": ", out);
    put_json(out, escaped);
    fputc('}', out);
}

// A code host drops a result without a file, so a frame without a source gives its module.
static void put_location(FILE *out, struct pool *pool, const struct frame *frame, const char *snippet) {
    const char *path = frame->line ? frame->file : frame->module[0] ? frame->module : "unknown";
    char buffer[FRAME_LABEL_SIZE];
    path = source_path_in_repository(pool, path);
    fprintf(out, "{\"physicalLocation\": {\"artifactLocation\": {\"uri\": \"%s", path[0] == '/' ? "file://" : "");
    put_uri_path(out, path);
    fputs("\"}", out);
    if (frame->line) {
        fprintf(out, ", \"region\": {\"startLine\": %u", frame->line);
        if (snippet[0]) {
            fputs(", \"snippet\": {\"text\": ", out);
            put_json(out, snippet);
            fputc('}', out);
        }
        fputc('}', out);
    }
    fputs("}, \"logicalLocations\": [{\"kind\": \"function\", \"fullyQualifiedName\": ", out);
    put_json(out, frame_label(frame, buffer));
    fputs("}]}", out);
}

static void put_stack(FILE *out, struct pool *pool, const struct stack *stack) {
    fputs(",\n     \"stacks\": [{\"frames\": [", out);
    for (size_t i = stack->depth > 1, first = i, depth = stack_own_depth(stack); i < depth; i++) {
        fprintf(out, "%s\n      {\"location\": ", i > first ? "," : "");
        put_location(out, pool, &stack->frames[i], "");
        fputc('}', out);
    }
    fputs("]}]", out);
}

static void put_result(FILE *out, const struct culprit *culprit) {
    struct pool pool = {0};
    char buffer[FRAME_LABEL_SIZE];
    const struct report *report = culprit->example.report;
    bool leak = record_is_leak(culprit->example.record);
    fprintf(out, "\n    {\"ruleId\": \"%s\", \"level\": \"error\", ", leak ? "memory-leak" : "hidden-pointer");
    put_message(out, &pool,
                pool_format(&pool,
                            "%s%" PRIu64 " byte(s) in %" PRIu64
                            " block(s) from %s were %s, in %zu process(es) such as: %s",
                            report->check.sample_bytes ? "About " : "", culprit->tally.bytes, culprit->tally.blocks,
                            culprit->frame ? frame_label(culprit->frame, buffer) : "calls that were not sampled",
                            leak ? "lost" : "used after they were judged lost", culprit->processes, report->command));
    fprintf(out, ",\n     \"properties\": {\"bytes\": %" PRIu64 ", \"objects\": %" PRIu64 ", \"processes\": %zu}",
            culprit->tally.bytes, culprit->tally.blocks, culprit->processes);
    fputs(",\n     \"locations\": [", out);
    if (culprit->frame)
        put_location(out, &pool, culprit->frame, source_text(&pool, culprit->frame));
    else
        put_location(out, &pool, &(struct frame){.function = "not sampled", .module = ""}, "");
    fputc(']', out);
    if (culprit->frame)
        put_stack(out, &pool, &culprit->example.record->stack);
    fputc('}', out);
    pool_release(&pool);
}

static void put_invocation(FILE *out, struct pool *pool, const struct report_set *set) {
    fprintf(out, "  \"invocations\": [{\"executionSuccessful\": %s, \"toolExecutionNotifications\": [",
            set->reports ? "true" : "false");
    for (size_t i = 0; i < set->unchecked_count; i++) {
        const struct unchecked *process = &set->unchecked[i];
        fprintf(out, "%s\n    {\"level\": \"warning\", ", i ? "," : "");
        put_message(
            out, pool,
            pool_format(pool, "Process %u (%s) was not checked: %s", process->pid, process->command, process->reason));
        fputc('}', out);
    }
    fputs("]}],\n", out);
}

void format_as_sarif(FILE *out, const struct report_set *set) {
    struct pool pool = {0};
    struct culprits culprits = culprits_find(&pool, set->reports, VIEW_LOST);
    fputs(head, out);
    put_invocation(out, &pool, set);
    fputs("  \"results\": [", out);
    for (size_t i = 0; i < culprits.count; i++) {
        fputs(i ? "," : "", out);
        put_result(out, &culprits.all[i]);
    }
    fputs("]}]}\n", out);
    pool_release(&pool);
}
