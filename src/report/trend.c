// A live check shows the growth since the one before, which is nothing if the program has just been idle. The trend
// follows each site from when it was first seen to grow, and outlasts the check at exit.
#include "report/report.h"

#include <stdlib.h>
#include <string.h>

// Enough that a site which grows slowly and steadily is not pushed out by the ones that come and go.
enum { TREND_LIMIT = 5 * GROWTH_LIMIT };

static void *copy_of(struct pool *pool, const void *array, size_t count, size_t size) {
    void *copy = pool_take(pool, count, size);
    return count ? memcpy(copy, array, count * size) : copy;
}

static struct record *follow(struct report *report, const struct record *record) {
    struct pool *pool = &report->pool;
    struct record *copy = POOL_APPEND(pool, report->trend.all, report->trend.count);
    *copy = *record;
    copy->stack.frames = copy_of(pool, record->stack.frames, record->stack.depth, sizeof(struct frame));
    copy->path.root = pool_format(pool, "%s", record->path.root);
    copy->path.steps = copy_of(pool, record->path.steps, record->path.length, sizeof(struct stack));
    return copy;
}

static uint64_t gain(uint64_t now, uint64_t then, uint64_t gained_then) {
    return now + gained_then > then ? now + gained_then - then : 0;
}

// `old` is in the earlier trend.
static void bring_up_to_date(struct report *report, const struct record *old) {
    const struct record *now = bsearch(old, report->live.all, report->live.count, sizeof *old, record_order);
    if (!now || !gain(now->tally.bytes, old->tally.bytes, old->fresh.bytes))
        return;
    struct record *record = follow(report, old);
    record->tally = now->tally;
    record->scale = now->scale;
    record->fresh = (struct tally){gain(now->tally.bytes, old->tally.bytes, old->fresh.bytes),
                                   gain(now->tally.blocks, old->tally.blocks, old->fresh.blocks)};
}

static void add_growth(struct report *report, const struct record *record) {
    for (struct record *known = report->trend.all; known < report->trend.all + report->trend.count; known++) {
        if (record_order(known, record) == 0) {
            known->path = record->path;
            return;
        }
    }
    follow(report, record);
}

static int by_gain(const void *left, const void *right) {
    const struct record *a = left, *b = right;
    return a->fresh.bytes != b->fresh.bytes ? COMPARE(b->fresh.bytes, a->fresh.bytes) : record_order(a, b);
}

void report_continue_trend(struct report *report, const struct report *earlier) {
    bool live = report->check.occasion == OCCASION_LIVE;
    // The first check counts all that start-up allocated as growth. After an exec the numbers begin again.
    bool continues = earlier && earlier->check.number != 1 && earlier->check.number < report->check.number;
    for (size_t i = 0; earlier && i < earlier->trend.count; i++) {
        if (!live)
            follow(report, &earlier->trend.all[i]);
        else if (continues)
            bring_up_to_date(report, &earlier->trend.all[i]);
    }
    for (size_t i = 0; i < report->record_count; i++)
        if (report->records[i].kind == GROUP_REACHABLE)
            add_growth(report, &report->records[i]);
    sort(report->trend.all, report->trend.count, sizeof(struct record), by_gain);
    if (report->trend.count > TREND_LIMIT)
        report->trend.count = TREND_LIMIT;
}
