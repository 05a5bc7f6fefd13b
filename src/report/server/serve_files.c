#include "report/saved.h"
#include "report/server/serve.h"
#include "report/support/input.h"
#include "report/support/output.h"

// Every file is read before anything is written, and each that is bad is named.
static bool read_files(struct saved *saved, struct pool *pool, char **files) {
    bool sound = true;
    for (size_t i = 0; files[i]; i++) {
        struct pool scratch = {0};
        char *text;
        const char *error = input_read(&scratch, files[i], SAVED_LIMIT_MB, &text);
        if (error || (error = saved_parse(&saved[i], pool, files[i], text)))
            say("%s", error);
        sound &= !error;
        pool_release(&scratch);
    }
    return sound;
}

static void add_file(struct session *session, const struct saved *saved, const struct settings *settings) {
    for (struct report *report = saved->reports, *next; report; report = next) {
        next = report->next;
        if (results_add_saved(&session->results, report, settings).blocks)
            session->status = settings->exit_code;
    }
    for (size_t i = 0; i < saved->unchecked_count; i++) {
        const struct unchecked *process = &saved->unchecked[i];
        say("process %u (%s) could not be checked: %s", process->pid, process->command, process->reason);
        results_add_unchecked(&session->results, *process);
    }
}

int serve_files(struct session *session, char **files) {
    static struct pool lasting;
    struct settings settings;
    size_t count = 0;
    while (files[count])
        count++;
    struct saved *saved = pool_take(&lasting, count, sizeof *saved);
    if (!session_prepare_with(session, &settings, &lasting) || !read_files(saved, &lasting, files))
        return REPORTER_FAILED;
    settings.log_path[0] = '\0';
    settings.style.was_saved = true;
    for (size_t i = 0; i < count; i++)
        add_file(session, &saved[i], &settings);
    if ((session->troubled = !session->results.reports))
        say("no process was checked in these reports");
    return session_finish(session);
}
