// One page that needs no other file, and reads well without its script. Names reach it only as escaped text.
#include "report/formats.h"
#include "report/unicode.h"

#include <inttypes.h>
#include <string.h>

enum { LISTED_LIMIT = 500, NARROWEST_BOX = 5000 /* as a part of the whole */ };

static const char page_head[] =
    "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8><title>Gleaner report</title>\n"
    "<meta name=viewport content='width=device-width,initial-scale=1'><style>\n"
    ":root{color-scheme:light dark}body{font:15px/1.45 system-ui,sans-serif;max-width:80em;margin:1.5em auto;"
    "padding:0 1em}h1{font-size:1.5em}h2{font-size:1.1em;margin-top:1.8em;overflow-wrap:anywhere}\n"
    "#flame{position:relative;margin:.6em 0}#flame div{position:absolute;height:20px;"
    "bottom:calc(var(--level)*21px);box-sizing:border-box;border-right:1px solid Canvas;text-indent:4px;color:#111;"
    "font:12px/20px ui-monospace,monospace;white-space:nowrap;overflow:hidden;text-overflow:ellipsis;cursor:pointer;"
    "background:var(--tint)}#flame div:hover{filter:brightness(.9)}#flame div.hit{background:#d9a6ff}\n"
    "div,summary b{--tint:#f29a8a}.all{--tint:#ccc}.indirect{--tint:#f7cb7c!important}"
    ".growth{--tint:#9ccbf0!important}\n"
    "#hover{min-height:3em;overflow-wrap:anywhere}input{font:inherit;padding:.2em .4em}\n"
    "details{border-top:1px solid #8884;padding:.35em 0;overflow-wrap:anywhere}summary{cursor:pointer}"
    "summary b{background:var(--tint);color:#111;font-weight:500;padding:0 .4em;border-radius:3px}\n"
    "ol,code,#hover{font:13px/1.5 ui-monospace,monospace}small{font-size:inherit;opacity:.7}\n"
    "</style><h1>Gleaner report</h1>\n";

static const char page_script[] =
    "<script>\n"
    "const boxes = [...document.querySelectorAll('#flame div')].map(node => ({node,\n"
    "  left: parseFloat(node.style.left), width: parseFloat(node.style.width)}));\n"
    "function zoom(to) {\n"
    "  for (const {node, left, width} of boxes) {\n"
    "    const start = Math.max(0, (left - to.left) / to.width);\n"
    "    const end = Math.min(1, (left + width - to.left) / to.width);\n"
    "    node.hidden = end - start < 0.001 * Math.min(1, width / to.width * 100);\n"
    "    node.style.left = 100 * start + '%';\n"
    "    node.style.width = 100 * (end - start) + '%';\n"
    "  }\n"
    "}\n"
    "for (const box of boxes) {\n"
    "  box.node.onclick = () => zoom(box);\n"
    "  box.node.onmouseover = () => document.getElementById('hover').textContent = box.node.title;\n"
    "}\n"
    "document.querySelector('input').oninput = ({target: {value}}) => {\n"
    "  for (const {node} of boxes) node.classList.toggle('hit', !!value && node.textContent.includes(value));\n"
    "  for (const node of document.querySelectorAll('details')) node.hidden = !node.textContent.includes(value);\n"
    "};\n"
    "</script>\n";

static void put_escaped(FILE *out, const char *text) {
    for (size_t length; *text; text += length ? length : 1) {
        length = utf8_length(text);
        if (!length || (unsigned char)*text < ' ')
            fputs("&#xfffd;", out);
        else if (strchr("<>&'\"", *text))
            fprintf(out, "&#%d;", *text);
        else
            fwrite(text, 1, length, out);
    }
}

static void put_size(FILE *out, uint64_t bytes) {
    int unit = (63 - __builtin_clzll(bytes | 1)) / 10;
    if (unit == 0)
        fprintf(out, "%" PRIu64 " bytes", bytes);
    else
        fprintf(out, "%.1f %cB", (double)bytes / (double)(1ULL << 10 * unit), " KMGTPE"[unit]);
}

// A record as a column of the graph: level 0 is everything, 1 its kind, and then come its calls from the outermost.
struct column {
    const struct record *record;
    size_t depth, levels;
};

static const char *label_at(const struct column *column, size_t level, char buffer[FRAME_LABEL_SIZE]) {
    if (level >= column->levels)
        return "";
    if (level < 2)
        return level ? record_kind_name(column->record) : "all";
    return column->depth ? frame_label(&column->record->stack.frames[column->depth + 1 - level], buffer)
                         : "not sampled";
}

static int by_labels(const void *left, const void *right) {
    const struct column *a = left, *b = right;
    char one[FRAME_LABEL_SIZE], other[FRAME_LABEL_SIZE];
    int order = COMPARE(a->record->kind, b->record->kind);
    for (size_t level = 2; !order && (level < a->levels || level < b->levels); level++)
        order = strcmp(label_at(a, level, one), label_at(b, level, other));
    return order;
}

struct graph {
    FILE *out;
    uint64_t total;
    size_t height;
};

static void put_box(struct graph *graph, const struct column *column, size_t level, uint64_t left, uint64_t bytes) {
    char buffer[FRAME_LABEL_SIZE];
    const char *label = label_at(column, level, buffer);
    double percent = 100.0 / (double)graph->total;
    fprintf(graph->out, "<div class=%s style='left:%.6f%%;width:%.6f%%;--level:%zu' title='",
            level ? record_kind_name(column->record) : "all", (double)left * percent, (double)bytes * percent, level);
    put_escaped(graph->out, label);
    fputs(": ", graph->out);
    put_size(graph->out, bytes);
    fprintf(graph->out, " (%.1f%%)'>", (double)bytes * percent);
    put_escaped(graph->out, label);
    fputs("</div>\n", graph->out);
    if (level >= graph->height)
        graph->height = level + 1;
}

// The columns agree below `level`.
static void put_boxes(struct graph *graph, const struct column *first, const struct column *end, size_t level,
                      uint64_t left) {
    while (first < end) {
        char one[FRAME_LABEL_SIZE], other[FRAME_LABEL_SIZE];
        const char *label = label_at(first, level, one);
        const struct column *next = first;
        uint64_t bytes = 0;
        while (next < end && strcmp(label_at(next, level, other), label) == 0)
            bytes += record_weight(next++->record);
        if (label[0] && bytes > graph->total / NARROWEST_BOX) {
            put_box(graph, first, level, left, bytes);
            put_boxes(graph, first, next, level + 1, left);
        }
        left += bytes;
        first = next;
    }
}

static void put_graph(FILE *out, struct pool *pool, const struct report *reports) {
    struct graph graph = {.out = out};
    struct column *columns = NULL;
    size_t count = 0;
    for (const struct report *report = reports; report; report = report->next) {
        for (const struct record *record = report->records; record < report->records + report->record_count; record++) {
            size_t depth = stack_own_depth(&record->stack);
            if (!record->known) {
                *POOL_APPEND(pool, columns, count) = (struct column){record, depth, 2 + (depth ? depth : 1)};
                graph.total += record_weight(record);
            }
        }
    }
    sort(columns, count, sizeof *columns, by_labels);
    fputs("<input type=search placeholder='Find a function or file' aria-label=Find>\n<section id=flame>\n", out);
    if (count)
        put_boxes(&graph, columns, columns + count, 0, 0);
    fprintf(out, "</section><style>#flame{height:%zupx}</style><p id=hover>%s</p>\n", 21 * graph.height,
            graph.height ? "Width is bytes; callers are below. Click a box to zoom in, and the bottom one to zoom out."
                         : "");
}

static void put_record(FILE *out, struct pool *pool, const struct record *record, bool open) {
    char buffer[FRAME_LABEL_SIZE];
    const char *kind = record_kind_name(record);
    const struct stack *stack = &record->stack;
    fprintf(out, "<details%s><summary><b class=%s>%s</b> ", open ? " open" : "", kind, kind);
    put_size(out, record_weight(record));
    fprintf(out, " in %" PRIu64 " object(s) <code>", (record_is_leak(record) ? record->tally : record->fresh).blocks);
    put_escaped(out, stack->depth ? frame_label(stack_blame(stack), buffer) : "not sampled");
    fprintf(out, "</code>%s</summary>", record->known ? " <small>known to the baseline</small>" : "");
    if (record->kind == GROUP_REACHABLE) {
        fputs("<p>Held by <code>", out);
        put_escaped(out, path_text(pool, &record->path));
        fputs("</code></p>", out);
    }
    fputs("<ol start=0>\n", out);
    for (const struct frame *frame = stack->frames; frame < stack->frames + stack->depth; frame++) {
        fputs("<li>", out);
        put_escaped(out, frame_label(frame, buffer));
        fputs(" <small>", out);
        put_escaped(out, frame->file[0] ? pool_format(pool, "%s:%u", frame->file, frame->line) : frame->module);
        fprintf(out, "%s</small>\n", frame->inlined ? " (inlined)" : "");
    }
    fputs("</ol></details>\n", out);
}

static void put_summary(FILE *out, const struct report *reports) {
    struct tally found = {0};
    size_t processes = 0;
    for (const struct report *report = reports; report; report = report->next, processes++)
        for (const struct record *record = report->records; record < report->records + report->record_count; record++)
            if (record->kind != GROUP_REACHABLE && !record->known)
                tally_add(&found, record->tally);
    fputs("<p>", out);
    put_size(out, found.bytes);
    fprintf(out, " in %" PRIu64 " object(s) %s. %zu process(es) checked.</p>\n", found.blocks,
            reports && reports->check.occasion == OCCASION_AUDIT ? "used after being judged lost" : "leaked",
            processes);
}

void format_as_html(FILE *out, const struct report *reports) {
    struct pool pool = {0};
    fputs(page_head, out);
    put_summary(out, reports);
    put_graph(out, &pool, reports);
    for (const struct report *report = reports; report; report = report->next) {
        if (!report->record_count)
            continue;
        fprintf(out, "<h2>Process %u: ", report->check.pid);
        put_escaped(out, report->command);
        fputs("</h2>\n", out);
        size_t listed[GROUP_KIND_COUNT] = {0}, left_out = 0;
        for (size_t i = 0; i < report->record_count; i++) {
            size_t rank = listed[report->records[i].kind]++;
            if (rank < LISTED_LIMIT)
                put_record(out, &pool, &report->records[i], rank == 0);
            else
                left_out++;
        }
        if (left_out)
            fprintf(out, "<p>%zu smaller records are only in the graph. The JSON report lists them all.</p>\n",
                    left_out);
    }
    fputs(page_script, out);
    pool_release(&pool);
}
