// What closes a run. Its wording is not LeakSanitizer's, so that a tool which reads that format counts nothing twice.
#include "report/formats/formats.h"
#include "report/formats/view.h"
#include "report/support/escape.h"
#include "report/symbols/names.h"
#include "report/symbols/source_text.h"

#include <inttypes.h>
#include <string.h>

enum {
    CULPRITS_SHOWN = 10, // with two lines each, they fit on a terminal's screen
    CALLER_LINES = 10,   // in a table, for the largest culprits
    BRANCHES_SHOWN = 3,
    NAMES_SHOWN = 4, // on one line
};

void put_place(FILE *out, struct pool *pool, const struct frame *frame, const struct text_style *style) {
    char buffer[FRAME_LABEL_SIZE];
    if (frame->line) {
        const char *prefix = style->path_prefix[0] ? strstr(frame->file, style->path_prefix) : NULL;
        put_name(out, prefix ? prefix + strlen(style->path_prefix) : source_path_from_here(pool, frame->file), "", '?');
        fprintf(out, ":%u in ", frame->line);
    }
    put_name(out, frame_label(frame, buffer), "", '?');
    if (!frame->line && frame->function[0])
        put_name(out, pool_format(pool, " (%s)", base_name(frame->module)), "", '?');
}

const char *call_text(struct pool *pool, const struct frame *frame) {
    char buffer[FRAME_LABEL_SIZE];
    struct substring name = name_qualified(frame_label(frame, buffer));
    const char *place = frame->line ? pool_format(pool, " (%s:%u)", base_name(frame->file), frame->line) : "";
    return pool_format(pool, "%.*s%s", (int)name.length, name.text, place);
}

// The project's own wrappers that were passed over, in case that was a mistake.
static const char *wrappers_text(struct pool *pool, const struct culprit *culprit) {
    const char *text = "";
    const struct frame *first = culprit->example.record->stack.frames + 1;
    for (size_t shown = 0, i = (size_t)(culprit->frame + 1 - first); i-- > 1 && shown < NAMES_SHOWN;)
        if (frame_is_projects(&first[i - 1]))
            text = pool_format(pool, "%s%s%s", text, shown++ ? " \u2192 " : "through ", call_text(pool, &first[i - 1]));
    return text;
}

// The nearest callers, and the one at which this branch parts from the others. Every program has a main.
static const char *callers_text(struct pool *pool, const struct culprit *culprit, const struct branch *branch) {
    struct stack callers = branch_callers(branch);
    size_t parting = culprit->branch_count > 1 ? culprit->shared_callers : SIZE_MAX, shown = 0;
    const char *text = "";
    for (size_t i = 0; i < callers.depth; i++) {
        const struct frame *frame = &callers.frames[i];
        bool room = shown + (i < parting && parting != SIZE_MAX) < NAMES_SHOWN;
        if (i == parting || (room && !frame_is_standard(frame) && strcmp(frame->function, "main") != 0))
            text = pool_format(pool, "%s%s%s", text, shown++ ? " \u2190 " : "from ", call_text(pool, frame));
    }
    return text;
}

static void put_note(FILE *out, const char *figures, const char *text, size_t *lines_left) {
    if (!text[0] || !*lines_left)
        return;
    fprintf(out, "%-34s", figures);
    put_name(out, text, "", '?');
    fputc('\n', out);
    --*lines_left;
}

static void put_callers(FILE *out, struct pool *pool, const struct culprit *culprit, size_t *lines_left) {
    put_note(out, "", wrappers_text(pool, culprit), lines_left);
    for (size_t i = 0; i < culprit->branch_count && i < BRANCHES_SHOWN; i++) {
        struct tally part = culprit->branches[i].tally;
        put_note(out,
                 culprit->branch_count > 1 ? pool_format(pool, "%11" PRIu64 " %8" PRIu64, part.bytes, part.blocks) : "",
                 callers_text(pool, culprit, &culprit->branches[i]), lines_left);
    }
    if (culprit->branch_count > BRANCHES_SHOWN)
        put_note(out, "", pool_format(pool, "and %zu more caller(s)", culprit->branch_count - BRANCHES_SHOWN),
                 lines_left);
}

static void put_culprit(FILE *out, struct pool *pool, const struct culprit *culprit, const struct text_style *style) {
    fprintf(out, "%11" PRIu64 " %8" PRIu64 " %9zu  ", culprit->tally.bytes, culprit->tally.blocks, culprit->processes);
    if (culprit->kind != GROUP_DIRECT)
        fprintf(out, "%s: ", record_noun(culprit->example.record));
    if (!culprit->frame) {
        fputs("(not sampled)\n", out);
        return;
    }
    put_place(out, pool, culprit->frame, style);
    const char *text = source_text(pool, culprit->frame);
    if (text[0]) {
        fprintf(out, "\n%34s", "| ");
        put_name(out, text, "", '?');
    }
    fputc('\n', out);
}

static void put_table(FILE *out, struct pool *pool, struct culprits culprits, const struct text_style *style) {
    size_t lines_left = CALLER_LINES;
    for (size_t i = 0; i < culprits.count && i < CULPRITS_SHOWN; i++) {
        put_culprit(out, pool, &culprits.all[i], style);
        if (culprits.all[i].frame)
            put_callers(out, pool, &culprits.all[i], &lines_left);
    }
    if (culprits.count > CULPRITS_SHOWN)
        fprintf(out, "And %zu smaller, which --html and --sarif list.\n", culprits.count - CULPRITS_SHOWN);
}

void format_summary(FILE *out, const struct report_set *set, const struct text_style *style) {
    struct pool pool = {0};
    struct culprits culprits = culprits_find(&pool, set->reports, VIEW_LOST);
    size_t checked = 0;
    for (const struct report *report = set->reports; report; report = report->next)
        checked++;
    if (culprits.count) {
        fprintf(out, "\nTo blame: %zu place(s), for %s%" PRIu64 " lost byte(s). %zu process(es) checked",
                culprits.count, view_is_estimate(set->reports) ? "about " : "", culprits.total.bytes, checked);
        if (set->unchecked_count)
            fprintf(out, ", %zu not", set->unchecked_count);
        fputs(".\n      bytes   blocks processes\n", out);
    }
    put_table(out, &pool, culprits, style);
    struct culprits others = culprits_find(&pool, set->reports, VIEW_OTHER_FAULTS);
    if (others.count)
        fprintf(out,
                "\nTo blame for other faults: %zu place(s). %zu process(es) checked.\n      bytes    count processes\n",
                others.count, checked);
    put_table(out, &pool, others, style);
    pool_release(&pool);
}

void format_verdict(FILE *out, const struct report_set *set) {
    struct tally used = {0}, unused = {0};
    uint64_t collections = 0, processes = 0;
    for (const struct report *report = set->reports; report; report = report->next) {
        for (size_t i = 0; i < report->record_count; i++)
            if (record_is_hazard(&report->records[i]))
                tally_add(&used, report->records[i].fresh);
        tally_add(&unused, report->check.unused);
        collections += report->check.collections;
        processes++;
    }
    fprintf(out,
            "Audit: %" PRIu64 " collection(s) in %" PRIu64 " process(es); %" PRIu64 " byte(s) in %" PRIu64
            " block(s) were lost and never used again.\n",
            collections, processes, unused.bytes, unused.blocks);
    if (used.blocks)
        fprintf(
            out,
            "Verdict: collect is NOT SAFE for this program. It used %" PRIu64 " block(s) while no pointer to them\n"
            "could be seen, so collect could have reclaimed them. Use --mode=quarantine, or keep a plain pointer\n"
            "to each. One run shows that the program hides pointers; it cannot show all the places where it does.\n",
            used.blocks);
    else
        fputs(
            "Verdict: no sign that collect is unsafe for this program: no block judged lost was later freed,\n"
            "resized, written, read or reachable again. One run cannot show that it is safe. It says nothing of code\n"
            "that did not run, of a pointer hidden only between two collections, or of a read of a lost block that\n"
            "shares its pages with live ones.\n",
            out);
}
