#include "report/formats/formats.h"
#include "report/support/escape.h"

#include <inttypes.h>
#include <string.h>

static const char red[] = "\033[1m\033[31m", blue[] = "\033[1m\033[34m", yellow[] = "\033[1m\033[33m";

static void start_colour(FILE *out, const struct text_style *style, const char *colour) {
    fputs(style->colour ? colour : "", out);
}

static void end_line(FILE *out, const struct text_style *style) {
    fputs(style->colour ? "\033[0m\n" : "\n", out);
}

static void put_path(FILE *out, const char *path, const struct text_style *style) {
    const char *prefix = strstr(path, style->path_prefix);
    put_name(out, prefix ? prefix + strlen(style->path_prefix) : path, "", '?');
}

static void put_stack(FILE *out, const struct stack *stack, const struct text_style *style) {
    if (!stack->depth)
        fputs("    (no stack: these blocks were not sampled)\n", out);
    for (size_t i = 0; i < stack->depth; i++) {
        const struct frame *frame = &stack->frames[i];
        fprintf(out, "    #%zu 0x%" PRIx64 " %s", i, frame->address, frame->function[0] ? "in " : "");
        put_name(out, frame->function, "", '?');
        fputs(frame->file[0] ? " " : " (", out);
        if (frame->file[0]) {
            put_path(out, frame->file, style);
            fprintf(out, ":%u\n", frame->line);
        } else if (frame->module[0]) {
            put_path(out, frame->module, style);
            fprintf(out, "+0x%" PRIx64 ")\n", frame->offset);
        } else {
            fputs("<unknown module>)\n", out);
        }
    }
}

static void put_record(FILE *out, const struct record *record, const struct text_style *style) {
    start_colour(out, style, record->kind == GROUP_REACHABLE ? yellow : blue);
    fputs(record_title(record), out);
    if (!record_is_other_fault(record))
        fprintf(out, " %" PRIu64 " byte(s) in %" PRIu64 " object(s) allocated from:", record->fresh.bytes,
                record->fresh.blocks);
    else if (record->fresh.bytes)
        fprintf(out, " %" PRIu64 " byte(s) in %" PRIu64 " %s(s) from:", record->fresh.bytes, record->fresh.blocks,
                record_noun(record));
    else if (record->kind != GROUP_BAD_CALL)
        fprintf(out, " %" PRIu64 " %s(s) from:", record->fresh.blocks, record_noun(record));
    end_line(out, style);
    // The message about a misuse has named the function, so its stack begins with the caller.
    size_t first = record->kind == GROUP_BAD_CALL && record->stack.depth > 1;
    put_stack(out,
              &(struct stack){first ? record->stack.frames + 1 : record->stack.frames, record->stack.depth - first},
              style);
    for (size_t i = 0; i < record->detail_count; i++) {
        fputs("  ", out);
        put_name(out, record->details[i], "", '?');
        fputc('\n', out);
    }
    for (size_t i = 0; i < record->history_count; i++) {
        fprintf(out, "%s\n", record_title(&record->history[i]));
        put_stack(out, &record->history[i].stack, style);
    }
    if (record->path.root) {
        struct pool scratch = {0};
        fprintf(out, "  now %" PRIu64 " byte(s) in %" PRIu64 " object(s), held by: ", record->tally.bytes,
                record->tally.blocks);
        put_name(out, path_text(&scratch, &record->path, "block from "), "", '?');
        fputc('\n', out);
        pool_release(&scratch);
    }
    fputc('\n', out);
}

// A misuse is shown when it happens, and not again at the end.
static bool is_shown(const struct report *report, const struct record *record, const struct text_style *style) {
    return record_fails(record) &&
           (record->kind != GROUP_BAD_CALL || report->check.occasion == OCCASION_MISUSE || style->was_saved);
}

static void put_failures(FILE *out, const struct report *report, const char *heading, const struct text_style *style) {
    fputs("\n=================================================================\n", out);
    start_colour(out, style, red);
    fprintf(out, "==%u==ERROR: %s", report->check.pid, heading);
    end_line(out, style);
    fprintf(out, "==%u==Command: ", report->check.pid);
    put_name(out, report->command, "", ' ');
    if (report->check.signal)
        fprintf(out, "\n==%u==Ended by signal %u (%s).", report->check.pid, report->check.signal,
                strsignal((int)report->check.signal));
    fputs("\n\n", out);
    size_t count = 0;
    for (size_t i = 0; i < report->record_count; i++)
        if (is_shown(report, &report->records[i], style) && (++count <= style->max_records || !style->max_records))
            put_record(out, &report->records[i], style);
    if (style->max_records && count > style->max_records)
        fprintf(out, "Omitting %zu more leak(s).\n", count - style->max_records);
}

static void put_suppressions_used(FILE *out, const struct report *report) {
    static const char rule[] = "-----------------------------------------------------\n";
    fprintf(out, "%sSuppressions used:\n  count      bytes template\n", rule);
    for (const struct suppression_use *use = report->uses; use < report->uses + report->use_count; use++) {
        fprintf(out, "%7" PRIu64 " %10" PRIu64 " ", use->tally.blocks, use->tally.bytes);
        put_name(out, use->name, "", '?');
        fputc('\n', out);
    }
    fprintf(out, "%s\n", rule);
}

static void put_live_heading(FILE *out, const struct report *report) {
    struct tally lost = {0};
    for (size_t i = 0; i < report->record_count; i++)
        if (record_is_leak(&report->records[i]))
            tally_add(&lost, report->records[i].tally);
    if (report->interval.start == SINCE_NOW) {
        fprintf(
            out,
            "==%u==Check %u: Sampling begins now, and sizes count from now. Ask again in a while to see what grows.\n",
            report->check.pid, report->check.number);
        if (lost.bytes)
            fprintf(out, "==%u==About %" PRIu64 " byte(s) were lost already, and have no stacks.\n", report->check.pid,
                    lost.bytes);
        return;
    }
    fprintf(out, "==%u==Check %u: %s since %s; %" PRIu64 " byte(s) in %" PRIu64 " object(s) lost in all.\n",
            report->check.pid, report->check.number, report_failures(report).blocks ? "new leaks" : "no new leaks",
            report->check.number > 1      ? "the last check"
            : report->interval.began_late ? "sampling began"
                                          : "the start",
            lost.bytes, lost.blocks);
}

void format_as_text(FILE *out, const struct report *report, const struct text_style *style) {
    struct tally failures = {0}, known = {0};
    const char *heading = NULL;
    for (size_t i = report->record_count; i-- > 0;) {
        const struct record *record = &report->records[i];
        if (!is_shown(report, record, style))
            continue;
        if (record_is_leak(record))
            tally_add(&failures, record->fresh);
        heading = record_is_leak(record)     ? "LeakSanitizer: detected memory leaks"
                  : record_is_hazard(record) ? "Gleaner: blocks were used after they were judged lost"
                  : record_is_extra(record)  ? "Gleaner: resources were not properly released"
                                             : "Gleaner: the heap was misused";
    }
    if (report->check.occasion == OCCASION_LIVE)
        put_live_heading(out, report);
    if (heading)
        put_failures(out, report, heading, style);
    for (const struct record *record = report->records; record < report->records + report->record_count; record++) {
        if (record->known)
            tally_add(&known, record->fresh);
        else if (record->kind == GROUP_REACHABLE)
            put_record(out, record, style);
    }
    if (report->use_count && style->suppressions)
        put_suppressions_used(out, report);
    if (known.blocks)
        fprintf(out, "==%u==Known to the baseline: %" PRIu64 " byte(s) in %" PRIu64 " object(s).\n", report->check.pid,
                known.bytes, known.blocks);
    if (report->check.reclaiming && report->interval.start != SINCE_NOW)
        fprintf(out,
                "==%u==Of the lost bytes, %" PRIu64
                " have been reclaimed. A site's figures are estimates, from one stack for about every %" PRIu64
                " bytes allocated.\n",
                report->check.pid, report->check.moment.reclaimed.bytes, report->check.sample_bytes);
    else if (failures.blocks && report->check.sample_bytes)
        fprintf(out, "==%u==One stack was taken for about every %" PRIu64 " bytes allocated. The totals are exact.\n",
                report->check.pid, report->check.sample_bytes);
    if (failures.blocks && style->summary)
        fprintf(out, "SUMMARY: LeakSanitizer: %" PRIu64 " byte(s) leaked in %" PRIu64 " allocation(s).\n",
                failures.bytes, failures.blocks);
}
