#include "report/formats/growth_table.h"

#include "base/amount.h"
#include "base/bits.h"
#include "platform/os.h"
#include "report/formats/formats.h"
#include "report/support/escape.h"
#include "report/symbols/source_text.h"

enum {
    ROWS_SHOWN = 12,    // with up to four lines each, they fill a tall terminal
    CALLERS_SHOWN = 3,  // on one line
    SMALL_DIVISOR = 50, // a line with less than this part of its kind's growth is most likely a block in passing
};

// Turning sampling on takes less than this.
#define LEAST_UNSEEN (3 * MB)

const char *growth_kind_name(enum group_kind kind) {
    return kind == GROUP_DIRECT         ? "lost"
           : kind == GROUP_REACHABLE    ? "reachable"
           : kind == GROUP_STILL_MAPPED ? "mapped"
                                        : "threads";
}

// In a stripped program, only the callers that have a name tell the reader anything.
static const char *callers_of(struct pool *pool, const struct culprit *culprit) {
    struct stack callers = branch_callers(&culprit->branches[0]);
    const char *text = "";
    for (size_t i = 0, shown = 0; i < callers.depth && shown < CALLERS_SHOWN; i++)
        if (callers.frames[i].function[0] && !frame_is_standard(&callers.frames[i]))
            text =
                pool_format(pool, "%s%s%s", text, shown++ ? " \u2190 " : "from ", call_text(pool, &callers.frames[i]));
    if (text[0] && culprit->branch_count > 1)
        text = pool_format(pool, "%s, and by %zu other way(s)", text, culprit->branch_count - 1);
    return text;
}

static const char *holder_of(struct pool *pool, const struct path *path) {
    return path->root ? pool_format(pool, "held by %s%s", path->root, path->is_guess ? " (a guess)" : "") : "";
}

static const char *why_no_stack(const struct culprit *culprit) {
    if (culprit->kind == GROUP_STILL_MAPPED)
        return "no stack: mapped before sampling began, or not through libc";
    return culprit->example.report->interval.began_late ? "no stack: older than the sampling, or not yet sampled"
                                                        : "no stack";
}

static struct growth_row row_of(struct pool *pool, const struct culprit *culprit) {
    const char *kind = growth_kind_name(culprit->kind);
    if (culprit->kind == GROUP_UNJOINED_THREAD)
        kind = pool_format(pool, "%s, %.1f/s", kind, (double)culprit->tally.blocks / SECONDS_PER_HOUR);
    return (struct growth_row){
        .kind = kind,
        .rate = pool_format(pool, "%s/s", amount_of_bytes((double)culprit->tally.bytes / SECONDS_PER_HOUR).text),
        .frame = culprit->frame,
        .why_no_stack = culprit->frame ? "" : why_no_stack(culprit),
        .callers = culprit->frame ? callers_of(pool, culprit) : "",
        .holder = holder_of(pool, &culprit->example.record->path)};
}

static int by_rate(const void *left, const void *right) {
    const struct culprit *a = left, *b = right;
    return a->tally.bytes != b->tally.bytes ? COMPARE(b->tally.bytes, a->tally.bytes) : COMPARE(a->kind, b->kind);
}

static void add_note(struct pool *pool, struct growth_table *table, const char *note) {
    *POOL_APPEND(pool, table->notes, table->note_count) = note;
}

// A lost block is never in passing, and a thread counts however little of its stack is in use.
static void add_rows(struct pool *pool, struct growth_table *table, const struct report *reports) {
    struct culprits culprits = culprits_find(pool, reports, VIEW_HOURLY_GAINS);
    uint64_t totals[GROUP_KIND_COUNT] = {0};
    size_t left_out = 0;
    for (size_t i = 0; i < culprits.count; i++)
        if (culprits.all[i].kind == GROUP_REACHABLE || culprits.all[i].kind == GROUP_STILL_MAPPED)
            totals[culprits.all[i].kind] += culprits.all[i].tally.bytes;
    sort(culprits.all, culprits.count, sizeof *culprits.all, by_rate);
    for (const struct culprit *culprit = culprits.all; culprit < culprits.all + culprits.count; culprit++) {
        bool is_small = table->row_count && culprit->tally.bytes < totals[culprit->kind] / SMALL_DIVISOR;
        if (is_small || table->row_count == ROWS_SHOWN)
            left_out++;
        else
            *POOL_APPEND(pool, table->rows, table->row_count) = row_of(pool, culprit);
    }
    if (left_out)
        add_note(pool, table, pool_format(pool, "And %zu slower line(s), which --pprof has.", left_out));
}

// A block counts whole as soon as it is allocated, and a copy of the process lacks some mappings.
static void add_unseen_growth(struct pool *pool, struct growth_table *table, const struct report *report) {
    if (table->row_count || report->moment_count < 2)
        return;
    const struct moment *now = &report->moments[report->moment_count - 1];
    if (now->resident_bytes >= now[-1].resident_bytes + LEAST_UNSEEN)
        add_note(pool, table,
                 pool_format(
                     pool, "But the resident memory of process %u rose by %s; gleaner status shows in which part.",
                     report->check.pid, amount_of_bytes((double)(now->resident_bytes - now[-1].resident_bytes)).text));
}

static void add_notes(struct pool *pool, struct growth_table *table, const struct report *report) {
    add_unseen_growth(pool, table, report);
    if (report->no_stacks_because[0])
        add_note(pool, table,
                 pool_format(pool, "Process %u takes no stacks: %s.", report->check.pid, report->no_stacks_because));
    if (report->is_unsettled)
        add_note(pool, table,
                 pool_format(pool,
                             "Process %u is still replacing blocks that are older than the sampling, so a reachable "
                             "row may be only that. Ask again to be sure.",
                             report->check.pid));
}

static const char *heading_of(struct pool *pool, const struct report *first, size_t processes, bool has_rows) {
    static const char *const starts[INTERVAL_STARTS] = {
        [SINCE_LAST_CHECK] = "the last check", [SINCE_START] = "the start", [SINCE_SAMPLING] = "sampling began"};
    return pool_format(pool, "%s in the %s since %s%s", has_rows ? "Growth" : "No growth",
                       amount_of_time((double)first->interval.nanoseconds / NS_PER_S).text,
                       starts[first->interval.start],
                       processes > 1 ? pool_format(pool, ", in %zu processes", processes) : "");
}

struct growth_table growth_table_of(struct pool *pool, const struct report *reports) {
    struct growth_table table = {0};
    const struct report *first = NULL;
    size_t processes = 0;
    add_rows(pool, &table, reports);
    for (const struct report *report = reports; report; report = report->next) {
        if (!report->interval.nanoseconds)
            continue;
        first = first ? first : report;
        processes++;
        add_notes(pool, &table, report);
    }
    if (first)
        table.heading = heading_of(pool, first, processes, table.row_count);
    return table;
}

static void put_line(FILE *out, const char *lead, const char *text) {
    if (!text[0])
        return;
    fprintf(out, "%32s%s", "", lead);
    put_name(out, text, "", '?');
    fputc('\n', out);
}

static void put_row(FILE *out, struct pool *pool, const struct growth_row *row, const struct text_style *style) {
    fprintf(out, "%12s  %-17s ", row->rate, row->kind);
    if (row->frame)
        put_place(out, pool, row->frame, style);
    else
        fprintf(out, "(%s)", row->why_no_stack);
    fputc('\n', out);
    put_line(out, "| ", row->frame ? source_text(pool, row->frame) : "");
    put_line(out, "", row->callers);
    put_line(out, "", row->holder);
}

void format_growth(FILE *out, const struct report *reports, const struct text_style *style) {
    struct pool pool = {0};
    struct growth_table table = growth_table_of(&pool, reports);
    if (table.heading)
        fprintf(out, "\n%s%s\n", table.heading, table.row_count ? ":\n        rate  kind              line" : ".");
    for (size_t i = 0; i < table.row_count; i++)
        put_row(out, &pool, &table.rows[i], style);
    for (size_t i = 0; i < table.note_count; i++) {
        put_name(out, table.notes[i], "", '?');
        fputc('\n', out);
    }
    pool_release(&pool);
}
