// One page that needs no other file. The lists are plain HTML, and page.js draws the chart and the flame graph from the
// data at the end. Names reach the page only as escaped text.
#include "report/formats/flame.h"
#include "report/formats/formats.h"
#include "report/formats/growth_table.h"
#include "report/support/escape.h"
#include "report/symbols/source_text.h"

#include <inttypes.h>
#include <string.h>

// page.css and page.js, which the build embeds.
extern const unsigned char page_css[], page_js[];

enum {
    CULPRITS_OPEN = 3,     // of each list, so that all three begin on the first screen
    CULPRITS_LISTED = 200, // each has a stack, of up to some 20 KB
    PROCESSES_LISTED = 500,
};

// The page may load nothing, whatever a name in it should manage to say.
static const char head[] = "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8><title>Gleaner report</title>\n"
                           "<meta name=viewport content='width=device-width,initial-scale=1'>\n"
                           "<meta http-equiv=Content-Security-Policy content=\"default-src 'none'; "
                           "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n";

static const char chart[] = "<section id=time hidden><h2>Memory over time</h2><select aria-label=Process></select>\n"
                            "<div id=legend></div><svg id=chart role=img aria-label='Live, lost and resident memory'>"
                            "</svg><p class=note id=chart-note></p></section>\n";

static const char graph[] = "<section id=graph hidden><div class=tools><h2>Flame graph</h2><div id=views></div>\n"
                            "<input type=search placeholder='Find a function or file' aria-label=Find></div>\n"
                            "<p class=note id=hover></p><div id=flame></div></section>\n";

static const char *const view_names[VIEW_COUNT] = {"lost", "growing", "live"};

struct page {
    FILE *out;
    struct pool pool;
    const struct report_set *set;
    struct culprits culprits[VIEW_COUNT], others;
    size_t processes;
    bool audit;
};

static const char *size_text(struct page *page, uint64_t bytes) {
    int unit = (63 - __builtin_clzll(bytes | 1)) / 10;
    return unit ? pool_format(&page->pool, "%.1f %cB", (double)bytes / (double)(1ULL << 10 * unit), " KMGTPE"[unit])
                : pool_format(&page->pool, "%" PRIu64 " byte%s", bytes, bytes == 1 ? "" : "s");
}

static const char *counted(struct page *page, uint64_t count, const char *one, const char *many) {
    return pool_format(&page->pool, "%" PRIu64 " %s", count, count == 1 ? one : many);
}

// `tag` may go on with attributes.
static void put_element(struct page *page, const char *tag, const char *text) {
    fprintf(page->out, "<%s>", tag);
    put_html(page->out, text);
    fprintf(page->out, "</%.*s>", (int)strcspn(tag, " "), tag);
}

static const char *place_text(struct page *page, const struct frame *frame) {
    return frame->line ? pool_format(&page->pool, "%s:%u", source_path_from_here(&page->pool, frame->file), frame->line)
                       : base_name(frame->module);
}

static void put_stack(struct page *page, const struct stack *stack, const struct frame *blame) {
    char buffer[FRAME_LABEL_SIZE];
    fputs("<ol>\n", page->out);
    for (size_t i = 0, depth = stack_own_depth(stack), repeats; i < depth; i += repeats) {
        const struct frame *frame = &stack->frames[i];
        for (repeats = 1; i + repeats < depth && frame[repeats].offset == frame->offset &&
                          frame[repeats].function == frame->function;)
            repeats++;
        fprintf(page->out, "<li%s>", frame == blame ? " class=blame" : "");
        put_html(page->out, frame_label(frame, buffer));
        fputc(' ', page->out);
        put_element(page, "small", i ? place_text(page, frame) : "");
        if (repeats > 1)
            fprintf(page->out, " <small>(%zu times)</small>", repeats);
        fputc('\n', page->out);
    }
    fputs("</ol>", page->out);
}

static void put_culprit(struct page *page, const struct culprit *culprit, uint64_t total) {
    char buffer[FRAME_LABEL_SIZE];
    const struct record *example = culprit->example.record;
    fprintf(page->out,
            "<details class=culprit style='--share:%.1f%%'><summary><span "
            "class=size><b>%s</b><small>%s</small></span><span class=what><span>",
            total ? 100 * (double)culprit->tally.bytes / (double)total : 0,
            culprit->tally.bytes || culprit->kind == GROUP_DIRECT ? size_text(page, culprit->tally.bytes) : "",
            counted(page, culprit->tally.blocks, record_noun(example),
                    pool_format(&page->pool, "%ss", record_noun(example))));
    put_element(page, "b", culprit->frame ? frame_label(culprit->frame, buffer) : "not sampled");
    put_element(page, "small", culprit->frame ? place_text(page, culprit->frame) : "");
    if (culprit->processes > 1)
        fprintf(page->out, "<i>%zu processes</i>", culprit->processes);
    fputs("</span>", page->out);
    put_element(page, "code", culprit->frame ? source_text(&page->pool, culprit->frame) : "");
    if (example->path.root)
        put_element(page, "small class=holder",
                    pool_format(&page->pool, "held by %s", path_text(&page->pool, &example->path, "")));
    fputs("</span></summary>", page->out);
    if (culprit->indirect.blocks)
        fprintf(page->out, "<p>Of this, %s is held by other lost blocks.</p>",
                size_text(page, culprit->indirect.bytes));
    if (record_is_hazard(example))
        put_element(page, "p", record_title(example));
    for (size_t i = 0; i < example->detail_count; i++)
        put_element(page, "p", example->details[i]);
    fprintf(page->out, "<p>The largest stack, from process %u: ", culprit->example.report->check.pid);
    put_element(page, "code", culprit->example.report->command);
    fputs("</p>", page->out);
    put_stack(page, &example->stack, culprit->frame);
    for (size_t i = 0; i < example->history_count; i++) {
        put_element(page, "p", record_title(&example->history[i]));
        put_stack(page, &example->history[i].stack, NULL);
    }
    fputs("</details>\n", page->out);
}

static void put_list(struct page *page, enum view view, const char *title, size_t open) {
    bool is_others = view == VIEW_OTHER_FAULTS;
    struct culprits culprits = is_others ? page->others : page->culprits[view];
    if (!culprits.count)
        return;
    fprintf(page->out, "<section class='list %s'><h2>%s <small>%s from %s</small></h2>\n",
            view_names[is_others ? VIEW_LOST : view], title,
            is_others ? counted(page, culprits.total.blocks, "fault", "faults") : size_text(page, culprits.total.bytes),
            counted(page, culprits.count, "place", "places"));
    for (size_t i = 0; i < culprits.count && i < CULPRITS_LISTED; i++) {
        if (i == open)
            fprintf(page->out, "<details class=more><summary>%zu more</summary>\n", culprits.count - i);
        put_culprit(page, &culprits.all[i], culprits.total.bytes);
    }
    if (culprits.count > CULPRITS_LISTED)
        fprintf(page->out, "<p class=note>The smallest %zu are not listed.</p>", culprits.count - CULPRITS_LISTED);
    fputs(culprits.count > open ? "</details></section>\n" : "</section>\n", page->out);
}

static void put_growth(struct page *page) {
    char buffer[FRAME_LABEL_SIZE];
    struct growth_table table = growth_table_of(&page->pool, page->set->reports);
    if (!table.heading)
        return;
    fputs("<section id=growth>", page->out);
    put_element(page, "h2", table.heading);
    fputs("<table>\n", page->out);
    for (const struct growth_row *row = table.rows; row < table.rows + table.row_count; row++) {
        fputs("<tr>", page->out);
        put_element(page, "th", row->rate);
        put_element(page, "td class=kind", row->kind);
        fputs("<td class=what><span>", page->out);
        put_element(page, "b", row->frame ? frame_label(row->frame, buffer) : row->why_no_stack);
        put_element(page, "small", row->frame ? place_text(page, row->frame) : "");
        fputs("</span>", page->out);
        put_element(page, "code", row->frame ? source_text(&page->pool, row->frame) : "");
        put_element(page, "small", row->callers);
        put_element(page, "small", row->holder);
        fputc('\n', page->out);
    }
    fputs("</table>", page->out);
    for (size_t i = 0; i < table.note_count; i++)
        put_element(page, "p class=note", table.notes[i]);
    fputs("</section>\n", page->out);
}

// What a process lost that the lists leave out.
static void add_excused(const struct report *report, struct tally *known, struct tally *suppressed) {
    for (size_t i = 0; i < report->record_count; i++)
        if (report->records[i].known)
            tally_add(known, report->records[i].tally);
    for (size_t i = 0; i < report->use_count; i++)
        tally_add(suppressed, report->uses[i].tally);
}

static void put_header(struct page *page) {
    struct culprits lost = page->culprits[VIEW_LOST], growing = page->culprits[VIEW_GROWING];
    struct tally known = {0}, suppressed = {0};
    uint64_t reclaimed = 0;
    for (const struct report *report = page->set->reports; report; report = report->next) {
        add_excused(report, &known, &suppressed);
        reclaimed += report->check.moment.reclaimed.bytes;
    }
    FILE *out = page->out;
    const char *verb = page->audit ? "used after it was judged lost" : "lost";
    if (lost.count)
        fprintf(out, "<header><h1><span class=lost>%s</span> was %s", size_text(page, lost.total.bytes), verb);
    else if (page->processes)
        fprintf(out, "<header><h1>Nothing %swas %s", known.blocks || suppressed.blocks ? "new " : "", verb);
    else
        fputs("<header><h1>Nothing was checked", out);
    if (page->others.count)
        fprintf(out, ", with <span class=lost>%s</span>",
                counted(page, page->others.total.blocks, "other fault", "other faults"));
    if (growing.count)
        fprintf(out, ", and reachable memory grew by <span class=growing>%s</span>",
                size_text(page, growing.total.bytes));
    fprintf(out, "</h1><p class=note>Gleaner checked %s", counted(page, page->processes, "process", "processes"));
    if (page->processes == 1) {
        fputs(": ", out);
        put_element(page, "code", page->set->reports->command);
    }
    fputc('.', out);
    if (page->set->unchecked_count)
        fprintf(out, " <b>%zu could not be checked.</b>", page->set->unchecked_count);
    if (reclaimed)
        fprintf(out, " Of all that was lost, %s has been reclaimed.", size_text(page, reclaimed));
    if (known.blocks)
        fprintf(out, " The baseline excuses %s.", size_text(page, known.bytes));
    if (suppressed.blocks)
        fprintf(out, " Suppressions hide %s.", size_text(page, suppressed.bytes));
    fputs(view_is_estimate(page->set->reports) ? " Stacks were sampled, so each place's size is an estimate." : "",
          out);
    fputs("</p></header>\n", out);
}

struct row {
    const struct report *report;
    uint64_t lost;
};

static int by_loss(const void *left, const void *right) {
    const struct row *a = left, *b = right;
    return a->lost != b->lost ? COMPARE(b->lost, a->lost) : COMPARE(a->report->check.pid, b->report->check.pid);
}

static struct row *rows_of(struct page *page) {
    struct row *rows = pool_take(&page->pool, page->processes, sizeof *rows), *row = rows;
    for (const struct report *report = page->set->reports; report; report = report->next, row++) {
        row->report = report;
        for (size_t i = 0; i < report->record_count; i++)
            if (report->records[i].kind != GROUP_REACHABLE && !record_is_other_fault(&report->records[i]) &&
                !report->records[i].known)
                row->lost += report->records[i].tally.bytes;
    }
    sort(rows, page->processes, sizeof *rows, by_loss);
    return rows;
}

static void put_processes(struct page *page, const struct row *rows) {
    FILE *out = page->out;
    fprintf(out,
            "<details id=processes%s><summary><h2>Processes</h2></summary><table>\n"
            "<tr><th>pid<th>lost<th>live<th>resident<th>command\n",
            page->set->unchecked_count ? " open" : "");
    for (size_t i = 0; i < page->set->unchecked_count; i++) {
        const struct unchecked *process = &page->set->unchecked[i];
        fprintf(out, "<tr><td>%u", process->pid);
        put_element(page, "td colspan=3", pool_format(&page->pool, "not checked: %s", process->reason));
        put_element(page, "td", process->command);
    }
    for (size_t i = 0; i < page->processes && i < PROCESSES_LISTED; i++) {
        const struct check_item *check = &rows[i].report->check;
        fprintf(out, "<tr><td>%u<td>%s<td>%s<td>%s", check->pid, size_text(page, rows[i].lost),
                size_text(page, check->moment.live.bytes), size_text(page, check->moment.resident_bytes));
        put_element(page, "td", rows[i].report->command);
        fputc('\n', out);
    }
    fputs("</table>", out);
    if (page->processes > PROCESSES_LISTED)
        fprintf(out, "<p class=note>The %zu that lost least are not listed.</p>", page->processes - PROCESSES_LISTED);
    fputs("</details>\n", out);
}

static void put_moment(struct json *json, const struct moment *moment) {
    json_begin_array(json, NULL, JSON_ONE_LINE);
    json_put_number(json, NULL, moment->time_ms);
    json_put_number(json, NULL, moment->live.bytes);
    json_put_number(json, NULL, moment->lost.bytes);
    json_put_number(json, NULL, moment->resident_bytes);
    json_end(json);
}

// A process is [pid, command, moments], and a moment is [time, live, lost, resident].
static void put_data(struct page *page, const struct row *rows) {
    struct json json = json_to_stream(page->out);
    json.in_html = true;
    fputs("<script type=application/json id=data>", page->out);
    json_begin_object(&json, NULL, JSON_LINE_EACH);
    json_begin_array(&json, "processes", JSON_LINE_EACH);
    for (size_t i = 0; i < page->processes; i++) {
        const struct report *report = rows[i].report;
        json_begin_array(&json, NULL, JSON_ONE_LINE);
        json_put_number(&json, NULL, report->check.pid);
        json_put_text(&json, NULL, report->command);
        json_begin_array(&json, NULL, JSON_ONE_LINE);
        for (size_t j = 0; j < report->moment_count; j++)
            put_moment(&json, &report->moments[j]);
        json_end(&json);
        json_end(&json);
    }
    json_end(&json);
    json_begin_object(&json, "views", JSON_LINE_EACH);
    for (enum view view = 0; view < VIEW_COUNT; view++)
        flame_write(&json, view_names[view], view_gather(&page->pool, page->set->reports, view));
    json_end(&json);
    json_end(&json);
    fputs("</script>\n", page->out);
}

void format_as_html(FILE *out, const struct report_set *set) {
    struct page page = {
        .out = out, .set = set, .audit = set->reports && set->reports->check.occasion == OCCASION_AUDIT};
    for (const struct report *report = set->reports; report; report = report->next)
        page.processes++;
    for (enum view view = 0; view < VIEW_COUNT; view++)
        page.culprits[view] = culprits_find(&page.pool, set->reports, view);
    page.others = culprits_find(&page.pool, set->reports, VIEW_OTHER_FAULTS);
    const struct row *rows = rows_of(&page);
    // A list that has the left column to itself takes the other's room too.
    size_t open =
        page.culprits[VIEW_LOST].count && page.culprits[VIEW_GROWING].count ? CULPRITS_OPEN : 2 * CULPRITS_OPEN;

    fprintf(out, "%s<style>\n%s</style>\n", head, page_css);
    put_header(&page);
    put_growth(&page);
    fputs("<main><div class=column>", out);
    put_list(&page, VIEW_LOST, page.audit ? "Used after it was judged lost" : "Lost", open);
    put_list(&page, VIEW_OTHER_FAULTS, "Other faults", open);
    put_list(&page, VIEW_GROWING, "Growing", open);
    fprintf(out, "</div><div class=column>%s", chart);
    put_list(&page, VIEW_LIVE, "Live", CULPRITS_OPEN);
    fprintf(out, "</div></main>\n%s", graph);
    put_processes(&page, rows);
    put_data(&page, rows);
    fprintf(out, "<script>\n%s</script>\n", page_js);
    pool_release(&page.pool);
}
