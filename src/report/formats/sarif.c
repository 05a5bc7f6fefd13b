// SARIF 2.1.0, with one result for each line to blame.
#include "base/bits.h"
#include "report/formats/formats.h"
#include "report/formats/view.h"
#include "report/support/escape.h"
#include "report/support/output.h"
#include "report/symbols/source_text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

// GitHub shows no more paths for one result.
enum { CODE_FLOW_LIMIT = 10 };

// One rule serves both kinds of leak, and one every hazard.
static const struct rule {
    const char *id, *name, *description, *help;
} rules[GROUP_KIND_COUNT] = {
    [GROUP_DIRECT] =
        {"memory-leak", "Memory leak",
         "Memory was allocated here, and the last pointer to it was lost before it was freed.",
         "Follow the path from the allocation, and free the block on every way out of the function that owns it."},
    [GROUP_FREED] =
        {"hidden-pointer", "Hidden pointer",
         "Memory was allocated here, and used although a collector could see no pointer to it.",
         "Keep a plain pointer to the block for as long as it is in use, or run the program with --mode=quarantine."},
    [GROUP_BAD_CALL] = {"invalid-free", "Invalid free", "What was freed or resized here is not an allocated block.",
                        "Free each block once, by the pointer that its allocation returned. The other paths show the "
                        "block's history."},
    [GROUP_OPEN_DESCRIPTOR] = {"descriptor-leak", "Descriptor leak",
                               "A descriptor was opened here, and was still open at exit.",
                               "Close the descriptor on every way out of the function that owns it."},
    [GROUP_STILL_MAPPED] = {"mapping-leak", "Mapping leak", "Memory was mapped here, and was still mapped at exit.",
                            "Call munmap on all of it when it is no longer needed."},
    [GROUP_UNJOINED_THREAD] = {"thread-leak", "Thread leak",
                               "A thread was created here, and was never joined or detached.",
                               "Call pthread_join or pthread_detach, or else the thread's stack is never given back."},
    [GROUP_MISMATCH] = {"mismatched-free", "Mismatched free",
                        "A block was released here by a function that does not go with the one that allocated it.",
                        "Pair malloc with free, new with delete, and new[] with delete[]."},
    [GROUP_STILL_REACHABLE] = {"still-reachable", "Still reachable",
                               "Memory was allocated here, and was still in use at exit.",
                               "Free the block before the program ends, or suppress it if it is meant to last."},
};

static void put_wrapped(struct json *json, const char *key, const char *text) {
    json_begin_object(json, key, JSON_ONE_LINE);
    json_put_text(json, "text", text);
    json_end(json);
}

// In a message, square brackets make a link and braces a placeholder.
static void put_message(struct json *json, struct pool *pool, const char *text) {
    char *escaped = pool_take(pool, 2, strlen(text) + 1), *to = escaped;
    for (; *text; text++) {
        if (strchr("[]{}", *text))
            *to++ = *text == '[' || *text == ']' ? '\\' : *text;
        *to++ = *text;
    }
    put_wrapped(json, "message", escaped);
}

// A code host drops a result without a file, so a frame without a source gives its module.
static void put_file(struct json *json, struct pool *pool, const struct frame *frame) {
    const char *path = source_path_in_repository(pool, frame->line        ? frame->file
                                                       : frame->module[0] ? frame->module
                                                                          : "unknown");
    struct draft uri;
    fputs(path[0] == '/' ? "file://" : "", draft_open(&uri));
    put_uri_path(uri.stream, path);
    fclose(uri.stream);
    json_begin_object(json, "artifactLocation", JSON_ONE_LINE);
    json_put_text(json, "uri", or_out_of_memory(uri.text));
    json_end(json);
    free(uri.text);
}

static void put_location(struct json *json, const char *key, struct pool *pool, const struct frame *frame,
                         const char *snippet) {
    char buffer[FRAME_LABEL_SIZE];
    json_begin_object(json, key, JSON_ONE_LINE);
    json_begin_object(json, "physicalLocation", JSON_ONE_LINE);
    put_file(json, pool, frame);
    if (frame->line) {
        json_begin_object(json, "region", JSON_ONE_LINE);
        json_put_number(json, "startLine", frame->line);
        if (snippet[0])
            put_wrapped(json, "snippet", snippet);
        json_end(json);
    }
    json_end(json);
    json_begin_array(json, "logicalLocations", JSON_ONE_LINE);
    json_begin_object(json, NULL, JSON_ONE_LINE);
    json_put_text(json, "kind", "function");
    json_put_text(json, "fullyQualifiedName", frame_label(frame, buffer));
    json_end(json);
    json_end(json);
    if (key)
        put_message(json, pool, frame_label(frame, buffer));
    json_end(json);
}

static void put_frames(struct json *json, const char *key, struct pool *pool, const struct stack *stack,
                       bool outermost_first) {
    json_begin_array(json, key, JSON_LINE_EACH);
    for (size_t i = stack->depth > 1, first = i, depth = stack_own_depth(stack); i < depth; i++) {
        json_begin_object(json, NULL, JSON_ONE_LINE);
        put_location(json, "location", pool, &stack->frames[outermost_first ? depth - 1 - (i - first) : i], "");
        json_end(json);
    }
    json_end(json);
}

// GitHub shows only code flows, which run from the outermost call inwards.
static void put_code_flow(struct json *json, struct pool *pool, const struct stack *stack, const char *title) {
    json_begin_object(json, NULL, JSON_ONE_LINE);
    if (title)
        put_message(json, pool, title);
    json_begin_array(json, "threadFlows", JSON_ONE_LINE);
    json_begin_object(json, NULL, JSON_ONE_LINE);
    put_frames(json, "locations", pool, stack, true);
    json_end(json);
    json_end(json);
    json_end(json);
}

static void put_stacks(struct json *json, struct pool *pool, const struct culprit *culprit) {
    json_begin_array(json, "stacks", JSON_ONE_LINE);
    json_begin_object(json, NULL, JSON_ONE_LINE);
    put_frames(json, "frames", pool, &culprit->example.record->stack, false);
    json_end(json);
    json_end(json);
    json_begin_array(json, "codeFlows", JSON_ONE_LINE);
    const struct record *example = culprit->example.record;
    for (size_t i = 0; i < culprit->branch_count && i + example->history_count < CODE_FLOW_LIMIT; i++)
        put_code_flow(json, pool, culprit->branches[i].stack, NULL);
    for (size_t i = 0; i < example->history_count; i++)
        if (example->history[i].stack.depth)
            put_code_flow(json, pool, &example->history[i].stack, record_title(&example->history[i]));
    json_end(json);
}

static const char *what_happened(struct pool *pool, const struct culprit *culprit) {
    char buffer[FRAME_LABEL_SIZE];
    const struct record *record = culprit->example.record;
    const char *origin = culprit->frame ? frame_label(culprit->frame, buffer) : "calls that were not sampled";
    if (record_is_other_fault(record))
        return pool_format(pool, "%" PRIu64 " %s(s) from %s%s", culprit->tally.blocks, record_noun(record), origin,
                           record->detail_count ? pool_format(pool, " (%s)", record->details[0]) : "");
    return pool_format(pool, "%s%" PRIu64 " byte(s) in %" PRIu64 " block(s) from %s were %s",
                       culprit->example.report->check.sample_bytes ? "About " : "", culprit->tally.bytes,
                       culprit->tally.blocks, origin,
                       record_is_leak(record) ? "lost" : "used after they were judged lost");
}

static void put_result(struct json *json, const struct culprit *culprit) {
    static const struct frame unsampled = {.function = "not sampled", .module = ""};
    struct pool pool = {0};
    json_begin_object(json, NULL, JSON_LINE_EACH);
    json_put_text(json, "ruleId", rules[record_is_hazard(culprit->example.record) ? GROUP_FREED : culprit->kind].id);
    json_put_text(json, "level", "error");
    put_message(json, &pool,
                pool_format(&pool, "%s, in %zu process(es) such as: %s", what_happened(&pool, culprit),
                            culprit->processes, culprit->example.report->command));
    json_begin_object(json, "properties", JSON_ONE_LINE);
    json_put_number(json, "bytes", culprit->tally.bytes);
    json_put_number(json, "objects", culprit->tally.blocks);
    json_put_number(json, "processes", culprit->processes);
    json_end(json);
    json_begin_array(json, "locations", JSON_ONE_LINE);
    put_location(json, NULL, &pool, culprit->frame ? culprit->frame : &unsampled,
                 culprit->frame ? source_text(&pool, culprit->frame) : "");
    json_end(json);
    if (culprit->frame)
        put_stacks(json, &pool, culprit);
    json_end(json);
    pool_release(&pool);
}

static void put_tool(struct json *json) {
    json_begin_object(json, "tool", JSON_ONE_LINE);
    json_begin_object(json, "driver", JSON_ONE_LINE);
    json_put_text(json, "name", "Gleaner");
    json_begin_array(json, "rules", JSON_LINE_EACH);
    for (const struct rule *rule = rules; rule < rules + COUNT_OF(rules); rule++) {
        if (!rule->id)
            continue;
        json_begin_object(json, NULL, JSON_ONE_LINE);
        json_put_text(json, "id", rule->id);
        put_wrapped(json, "shortDescription", rule->name);
        put_wrapped(json, "fullDescription", rule->description);
        put_wrapped(json, "help", rule->help);
        json_end(json);
    }
    json_end(json);
    json_end(json);
    json_end(json);
}

static void put_invocation(struct json *json, struct pool *pool, const struct report_set *set) {
    json_begin_array(json, "invocations", JSON_ONE_LINE);
    json_begin_object(json, NULL, JSON_ONE_LINE);
    json_put_bool(json, "executionSuccessful", set->reports);
    json_begin_array(json, "toolExecutionNotifications", JSON_LINE_EACH);
    for (size_t i = 0; i < set->unchecked_count; i++) {
        const struct unchecked *process = &set->unchecked[i];
        json_begin_object(json, NULL, JSON_ONE_LINE);
        json_put_text(json, "level", "warning");
        put_message(
            json, pool,
            pool_format(pool, "Process %u (%s) was not checked: %s", process->pid, process->command, process->reason));
        json_end(json);
    }
    json_end(json);
    json_end(json);
    json_end(json);
}

void format_as_sarif(FILE *out, const struct report_set *set) {
    struct pool pool = {0};
    struct culprits culprits = culprits_find(&pool, set->reports, VIEW_LOST);
    struct culprits others = culprits_find(&pool, set->reports, VIEW_OTHER_FAULTS);
    struct json json = json_to_stream(out);
    json_begin_object(&json, NULL, JSON_ONE_LINE);
    json_put_text(&json, "version", "2.1.0");
    json_put_text(&json, "$schema", "https://json.schemastore.org/sarif-2.1.0.json");
    json_begin_array(&json, "runs", JSON_ONE_LINE);
    json_begin_object(&json, NULL, JSON_LINE_EACH);
    put_tool(&json);
    put_invocation(&json, &pool, set);
    json_begin_array(&json, "results", JSON_LINE_EACH);
    for (size_t i = 0; i < culprits.count; i++)
        put_result(&json, &culprits.all[i]);
    for (size_t i = 0; i < others.count; i++)
        put_result(&json, &others.all[i]);
    while (json.depth)
        json_end(&json);
    pool_release(&pool);
}
