#include "report/settings.h"

#include "findings/lsan_options.h"
#include "report/saved.h"
#include "report/support/input.h"
#include "report/support/output.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct file {
    const char *path;
    bool is_baseline, sound;
    struct suppressions suppressions;
    struct baseline baseline;
    struct file *next;
};

static const char *read_baselines(struct baseline *baseline, struct pool *pool, const char *paths) {
    const char *error = NULL;
    for (char *rest = pool_format(pool, "%s", paths); rest && !error;) {
        struct pool scratch = {0};
        char *path = strsep(&rest, "\n"), *text;
        error = input_read(&scratch, path, SAVED_LIMIT_MB, &text);
        error = error ? pool_format(pool, "%s", error) : baseline_parse(baseline, pool, path, text);
        pool_release(&scratch);
    }
    return error;
}

// For a baseline, `path` is all of its files, one a line.
static const struct file *load(const char *path, bool is_baseline) {
    static struct pool lasting;
    static struct file *files;
    for (const struct file *file = files; file; file = file->next)
        if (file->is_baseline == is_baseline && strcmp(file->path, path) == 0)
            return file;
    struct file *file = pool_take(&lasting, 1, sizeof *file);
    *file = (struct file){.path = pool_format(&lasting, "%s", path), .is_baseline = is_baseline, .next = files};
    char *text = NULL;
    const char *error = is_baseline ? read_baselines(&file->baseline, &lasting, path)
                                    : input_read(&lasting, path, SUPPRESSIONS_LIMIT_MB, &text);
    if (!error && !is_baseline)
        error = suppressions_parse(&file->suppressions, &lasting, path, text);
    if (error) {
        say("%s", error);
        file->baseline.count = 0;
    }
    file->sound = !error;
    return files = file;
}

static void add_suppressions(struct settings *settings, struct pool *pool, const char *path) {
    if (!path[0])
        return;
    const struct file *file = load(path, false);
    settings->sound &= file->sound;
    for (size_t i = 0; i < file->suppressions.count; i++)
        *POOL_APPEND(pool, settings->suppressions.all, settings->suppressions.count) = file->suppressions.all[i];
}

static void refuse_value(struct settings *settings, const char *name, const char *value, const char *wanted) {
    say("LSAN_OPTIONS: %s: '%s' is not %s", name, value, wanted);
    settings->sound = false;
}

static bool read_switch(struct settings *settings, const char *options, const char *name) {
    char value[32] = "1";
    lsan_option(options, name, value, sizeof value);
    if (!strcmp(value, "0") || !strcasecmp(value, "false") || !strcasecmp(value, "no"))
        return false;
    if (strcmp(value, "1") != 0 && strcasecmp(value, "true") != 0 && strcasecmp(value, "yes") != 0)
        refuse_value(settings, name, value, "0 or 1");
    return true;
}

static int read_number(struct settings *settings, const char *options, const char *name, int initial, int most) {
    char value[32], *end;
    if (!lsan_option(options, name, value, sizeof value))
        return initial;
    long number = strtol(value, &end, 10);
    if (end != value && !*end && number >= 0 && number <= most)
        return (int)number;
    refuse_value(settings, name, value, most == UINT8_MAX ? "a number from 0 to 255" : "a whole number");
    return initial;
}

static void read_style(struct settings *settings, const char *options) {
    struct text_style *style = &settings->style;
    style->summary = read_switch(settings, options, "print_summary");
    style->suppressions = read_switch(settings, options, "print_suppressions");
    style->max_records = (size_t)read_number(settings, options, "max_leaks", 0, INT_MAX);
    lsan_option(options, "strip_path_prefix", style->path_prefix, sizeof style->path_prefix);

    char colour[32] = "auto";
    lsan_option(options, "color", colour, sizeof colour);
    const char *declined = getenv("NO_COLOR"), *terminal = getenv("TERM");
    if (strcmp(colour, "auto") == 0)
        style->colour = !settings->log_path[0] && isatty(STDERR_FILENO) && !(declined && declined[0]) &&
                        !(terminal && strcmp(terminal, "dumb") == 0);
    else if (!(style->colour = strcmp(colour, "always") == 0) && strcmp(colour, "never") != 0)
        refuse_value(settings, "color", colour, "always, never or auto");
}

static const char *from_directory(struct pool *pool, const struct dump *dump, const char *path) {
    return path[0] == '/' || !path[0] || !dump->directory[0] ? path : pool_format(pool, "%s/%s", dump->directory, path);
}

static void read_files(struct settings *settings, struct pool *pool, const struct options *options,
                       const struct dump *dump) {
    bool same = strcmp(dump->suppression_files, options->suppressions) == 0;
    for (char *list = pool_format(pool, "%s\n%s", options->suppressions, same ? "" : dump->suppression_files); list;)
        add_suppressions(settings, pool, strsep(&list, "\n"));

    // A child that starts in another directory inherits a relative name that was meant for ours.
    char name[PATH_MAX] = "";
    lsan_option(dump->lsan_options, "suppressions", name, sizeof name);
    const char *beside_process = from_directory(pool, dump, name);
    add_suppressions(settings, pool, access(beside_process, F_OK) == 0 ? beside_process : name);

    const char *error = suppressions_parse(&settings->suppressions, pool, "__lsan_default_suppressions",
                                           pool_format(pool, "%s", dump->suppressions));
    if (error)
        say("%s", error);

    const char *baseline = options->baseline[0] ? options->baseline : dump->baseline_file;
    if (baseline[0]) {
        const struct file *file = load(baseline, true);
        settings->baseline = file->baseline;
        settings->sound &= file->sound;
    }
}

void settings_read(struct settings *settings, struct pool *pool, const struct options *options,
                   const struct dump *dump) {
    bool leaks = options->mode != MODE_AUDIT;
    const char *lsan = leaks ? dump->lsan_options : "", *own_code = getenv("GLEANER_EXIT_CODE");
    *settings = (struct settings){.sound = true, .exit_code = options->exit_code};
    settings->detect = read_switch(settings, lsan, "detect_leaks");
    settings->at_exit = read_switch(settings, lsan, "leak_check_at_exit");
    if (!own_code || !own_code[0])
        settings->exit_code = read_number(settings, lsan, "exitcode", options->exit_code, UINT8_MAX);
    int depth = read_number(settings, lsan, "malloc_context_size", STACK_DEPTH_LIMIT, INT_MAX);
    settings->depth = depth < 2 ? 2 : (size_t)depth;

    char log[PATH_MAX] = "stderr";
    lsan_option(lsan, "log_path", log, sizeof log);
    if (strcmp(log, "stdout") == 0)
        strcpy(settings->log_path, "/dev/stdout");
    else if (log[0] && strcmp(log, "stderr") != 0)
        snprintf(settings->log_path, sizeof settings->log_path, "%s.%u", from_directory(pool, dump, log),
                 dump->check.pid);
    read_style(settings, lsan);
    if (leaks)
        read_files(settings, pool, options, dump);
}
