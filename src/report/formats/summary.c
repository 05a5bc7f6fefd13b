// What closes a run. Its wording is not LeakSanitizer's, so that a tool which reads that format counts nothing twice.
#include "report/formats/escape.h"
#include "report/formats/formats.h"
#include "report/formats/view.h"
#include "report/symbols/source_text.h"

#include <inttypes.h>
#include <string.h>

// With two lines each, they fit on a terminal's screen.
enum { CULPRITS_SHOWN = 10 };

static void put_place(FILE *out, struct pool *pool, const struct frame *frame, const struct text_style *style) {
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

static void put_culprit(FILE *out, struct pool *pool, const struct culprit *culprit, const struct text_style *style) {
    fprintf(out, "%11" PRIu64 " %8" PRIu64 " %9zu  ", culprit->tally.bytes, culprit->tally.blocks, culprit->processes);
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
    for (size_t i = 0; i < culprits.count && i < CULPRITS_SHOWN; i++)
        put_culprit(out, &pool, &culprits.all[i], style);
    if (culprits.count > CULPRITS_SHOWN)
        fprintf(out, "And %zu smaller, which --html and --sarif list.\n", culprits.count - CULPRITS_SHOWN);
    pool_release(&pool);
}

void format_verdict(FILE *out, const struct report_set *set) {
    struct tally used = {0}, unused = {0};
    uint64_t collections = 0, processes = 0;
    for (const struct report *report = set->reports; report; report = report->next) {
        tally_add(&used, report_failures(report));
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
