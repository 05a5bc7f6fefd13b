#include "report/results.h"

#include "report/saved.h"
#include "report/support/output.h"
#include "report/symbols/module.h"

#include <string.h>

static const struct {
    size_t option;
    void (*write)(FILE *out, const struct report_set *set);
} files[] = {
    {offsetof(struct options, json_file), format_as_json},
    {offsetof(struct options, folded_file), format_as_folded},
    {offsetof(struct options, html_file), format_as_html},
    {offsetof(struct options, pprof_file), format_as_pprof},
    {offsetof(struct options, sarif_file), format_as_sarif},
    {offsetof(struct options, new_suppressions_file), format_as_suppressions},
};

enum { FILE_COUNT = sizeof files / sizeof *files };

static const char *pattern_of(const struct results *results, size_t file) {
    return (const char *)results->options + files[file].option;
}

static bool is_per_process(const char *pattern) {
    char one[PATH_MAX] = "", other[PATH_MAX] = "";
    options_expand_path(pattern, 1, one);
    options_expand_path(pattern, 2, other);
    return strcmp(one, other) != 0;
}

static struct report_set whole_set(const struct results *results) {
    return (struct report_set){results->reports, results->unchecked, results->unchecked_count};
}

// Writes the files of one process, or if `pid` is NULL the ones that cover all. With nothing checked, most formats
// would pass for a clean report. The JSON does not, and a merge must hear of the failure.
static void save_set(struct results *results, struct report_set set, const uint32_t *pid) {
    for (size_t i = 0; i < FILE_COUNT; i++) {
        const char *pattern = pattern_of(results, i);
        char path[PATH_MAX];
        if (!pattern[0] || is_per_process(pattern) != !!pid || (!set.reports && files[i].write != format_as_json))
            continue;
        if (!options_expand_path(pattern, pid ? (pid_t)*pid : 0, path)) {
            say("cannot write %s: the name is too long", pattern);
            results->troubled = true;
            continue;
        }
        struct draft draft;
        files[i].write(draft_open(&draft), &set);
        results->troubled |= !draft_save(&draft, path);
    }
}

static void save_files(struct results *results, const struct report *report) {
    if (report)
        save_set(results, (struct report_set){.reports = report}, &report->check.pid);
    else
        save_set(results, whole_set(results), NULL);
}

void results_spare_files(struct options *options) {
    static const char suffix[] = ".%p";
    for (size_t i = 0; i < FILE_COUNT; i++) {
        char *pattern = (char *)options + files[i].option;
        size_t length = strlen(pattern);
        if (length && length + sizeof suffix <= PATH_MAX && !is_per_process(pattern) &&
            strncmp(pattern, "/dev/", strlen("/dev/")) != 0)
            memcpy(pattern + length, suffix, sizeof suffix);
    }
}

bool results_can_save(const struct results *results) {
    bool can = true;
    for (size_t i = 0; i < FILE_COUNT; i++) {
        char path[PATH_MAX];
        if (pattern_of(results, i)[0] && options_expand_path(pattern_of(results, i), 0, path))
            can &= output_can_save(path);
    }
    return can;
}

// Nearly every process ends with reachable blocks, and their stacks pass through libc, whose debug file is slow to
// unpack. Any other check needs no symbols unless it finds a fault.
void results_read_ahead(const struct results *results) {
    if (results->options->also & ALSO_REACHABLE)
        module_read_libc();
}

// Each check finds all that the process's earlier ones did, misuse included, so it replaces them. A check at exit is
// its last, so a later one with the same pid is another process's.
static struct report *take_earlier(struct results *results, uint32_t pid) {
    for (struct report **link = &results->reports, *old; (old = *link); link = &old->next) {
        if (old->check.pid == pid && old->check.occasion != OCCASION_EXIT && old->check.occasion != OCCASION_AUDIT) {
            *link = old->next;
            return old;
        }
    }
    return NULL;
}

static void keep(struct results *results, struct report *report) {
    struct report **link = &results->reports;
    while (*link)
        link = &(*link)->next;
    *link = report;
}

static void print_text(const struct report *report, const struct settings *settings) {
    struct draft draft;
    format_as_text(draft_open(&draft), report, &settings->style);
    if (settings->log_path[0] && ftell(draft.stream) > 0) {
        if (draft_append(&draft, settings->log_path))
            return;
        format_as_text(draft_open(&draft), report, &settings->style);
    }
    draft_print(&draft);
}

static struct tally show(struct results *results, struct report *report, const struct settings *settings) {
    baseline_apply(&settings->baseline, report);
    print_text(report, settings);
    struct tally failures = report_failures(report);
    if (failures.blocks && !settings->log_path[0])
        results->style = settings->style;
    if (results->options->unused_suppressions)
        usage_add(&results->usage, &settings->suppressions, report);
    return failures;
}

struct tally results_add_saved(struct results *results, struct report *report, const struct settings *settings) {
    report->next = NULL;
    saved_suppress(report, &settings->suppressions);
    struct tally failures = show(results, report, settings);
    save_files(results, report);
    keep(results, report);
    return failures;
}

struct tally results_add(struct results *results, const struct dump *dump, const struct settings *settings) {
    const struct options *options = results->options;
    bool live = dump->check.occasion == OCCASION_LIVE;
    struct report *earlier = take_earlier(results, dump->check.pid);
    bool with_profile = options->html_file[0] || options->pprof_file[0] || (live && earlier && earlier->trend.count);
    struct report *report = report_make(dump, &settings->suppressions, settings->depth, with_profile);
    struct tally failures = show(results, report, settings);
    report_continue_trend(report, earlier);
    if (earlier)
        report_free(earlier);
    save_files(results, report);
    keep(results, report);
    if (live) {
        save_files(results, NULL);
        results->live_style = settings->style;
        report->is_tabled = settings->log_path[0];
        if (!results->asked)
            results_print_growth(results);
    }
    return failures;
}

// Each check goes to the end of the list.
void results_print_growth(struct results *results) {
    struct report *first = results->reports;
    while (first && (first->is_tabled || first->check.occasion != OCCASION_LIVE))
        first = first->next;
    reports_find_wrappers(first);
    struct draft draft;
    format_growth(draft_open(&draft), first, &results->live_style);
    draft_print(&draft);
    for (; first; first = first->next)
        first->is_tabled = true;
}

void results_add_unchecked(struct results *results, struct unchecked process) {
    struct pool *pool = &results->pool;
    process.command = pool_format(pool, "%s", process.command);
    process.reason = pool_format(pool, "%s", process.reason);
    *POOL_APPEND(pool, results->unchecked, results->unchecked_count) = process;
    results->troubled |= process.fails;
    if (!process.fails)
        return;
    // Its file must keep what an earlier check has found.
    struct report earlier = {0};
    for (const struct report *report = results->reports; report; report = report->next)
        earlier = report->check.pid == process.pid ? *report : earlier;
    earlier.next = NULL;
    save_set(results, (struct report_set){earlier.command ? &earlier : NULL, &process, 1}, &process.pid);
}

void results_finish(struct results *results, bool save) {
    reports_find_wrappers(results->reports);
    if (save && (results->reports || results->unchecked_count))
        save_files(results, NULL);
    if (!results->reports)
        return;
    struct report_set set = whole_set(results);
    struct draft draft;
    FILE *out = draft_open(&draft);
    if (results->options->unused_suppressions)
        usage_print_unused(out, &results->usage);
    if (results->options->mode == MODE_AUDIT)
        format_verdict(out, &set);
    else if (results->style.summary && !results->asked)
        format_summary(out, &set, &results->style);
    draft_print(&draft);
}
