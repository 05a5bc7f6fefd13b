#include "report/suppressions/baseline.h"

#include "report/saved.h"

// A test suite has the same leak in many processes.
static void drop_repeats(struct baseline *baseline) {
    sort(baseline->leaks, baseline->count, sizeof *baseline->leaks, baseline_order);
    size_t kept = 0;
    for (size_t i = 0; i < baseline->count; i++)
        if (!kept || baseline_order(&baseline->leaks[kept - 1], &baseline->leaks[i]) != 0)
            baseline->leaks[kept++] = baseline->leaks[i];
    baseline->count = kept;
}

const char *baseline_parse(struct baseline *baseline, struct pool *pool, const char *name, const char *text) {
    struct pool scratch = {0};
    struct saved saved = {0};
    const char *error = saved_parse(&saved, &scratch, name, text);
    for (const struct report *report = saved.reports; report && !error; report = report->next) {
        for (size_t i = 0; i < report->record_count; i++) {
            const struct record *record = &report->records[i];
            if (record_can_be_excused(record))
                *POOL_APPEND(pool, baseline->leaks, baseline->count) =
                    (struct baseline_leak){trail_of(pool, &record->stack), record->tally, record->kind};
        }
    }
    drop_repeats(baseline);
    error = error ? pool_format(pool, "%s", error) : NULL;
    pool_release(&scratch);
    return error;
}
