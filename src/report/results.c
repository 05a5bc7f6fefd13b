#include "report/results.h"

#include "report/output.h"

#include <string.h>

static const struct {
    size_t option;
    void (*write)(FILE *out, const struct report *reports);
} files[] = {
    {offsetof(struct options, json_file), format_as_json},
    {offsetof(struct options, folded_file), format_as_folded},
    {offsetof(struct options, html_file), format_as_html},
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

static void save_files(struct results *results, const struct report *reports, bool per_process) {
    for (size_t i = 0; i < FILE_COUNT; i++) {
        const char *pattern = pattern_of(results, i);
        char path[PATH_MAX];
        if (!pattern[0] || is_per_process(pattern) != per_process)
            continue;
        if (!options_expand_path(pattern, per_process ? (pid_t)reports->check.pid : 0, path)) {
            say("cannot write %s: the name is too long", pattern);
            results->troubled = true;
            continue;
        }
        struct draft draft;
        files[i].write(draft_open(&draft), reports);
        results->troubled |= !draft_save(&draft, path);
    }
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

// Each check finds all that the process's earlier ones did. A check at exit is its last, so a later one with the same
// pid is another process's.
static void keep(struct results *results, struct report *report) {
    struct report **link = &results->reports;
    while (*link) {
        struct report *old = *link;
        if (old->check.pid == report->check.pid &&
            (old->check.occasion == OCCASION_LIVE || old->check.occasion == OCCASION_CALL)) {
            *link = old->next;
            report_free(old);
        } else {
            link = &old->next;
        }
    }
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

struct tally results_add(struct results *results, const struct dump *dump, const struct settings *settings) {
    struct report *report = report_make(dump, &settings->suppressions, settings->depth);
    baseline_apply(&settings->baseline, report);
    print_text(report, settings);
    struct tally failures = report_failures(report);
    if (dump->check.occasion == OCCASION_MISUSE) {
        report_free(report);
        return failures;
    }
    save_files(results, report, true);
    keep(results, report);
    if (dump->check.occasion == OCCASION_LIVE)
        save_files(results, results->reports, false);
    return failures;
}

void results_add_unchecked(struct results *results, uint32_t pid, const char *command, const char *reason) {
    struct pool *pool = &results->pool;
    *POOL_APPEND(pool, results->unchecked, results->unchecked_count) =
        (struct unchecked){pid, pool_format(pool, "%s", command), pool_format(pool, "%s", reason)};
}

void results_finish(struct results *results, bool save) {
    // With nothing checked, an empty report would pass for a clean one.
    if (results->reports && save)
        save_files(results, results->reports, false);
    if (results->reports && results->options->mode == MODE_AUDIT) {
        struct draft draft;
        format_verdict(draft_open(&draft), results->reports);
        draft_print(&draft);
    }
}
