#include "report/server/session.h"

#include "findings/channel.h"
#include "inspect/processes.h"
#include "report/support/output.h"

#include <stdlib.h>
#include <unistd.h>

void session_start(struct session *session) {
    options_from_environment(&session->options);
    blame_pass_over(session->options.wrappers);
    session->results.options = &session->options;
    session->roll.results = &session->results;
}

void session_begin_afterlife(struct session *session) {
    results_spare_files(&session->options);
    session->results = (struct results){.options = &session->options};
}

static void use_our_paths(struct dump *dump) {
    const char *lsan_options = getenv("LSAN_OPTIONS");
    dump->lsan_options = lsan_options ? lsan_options : "";
    dump->directory = dump->suppression_files = dump->baseline_file = "";
}

bool session_prepare_with(struct session *session, struct settings *settings, struct pool *pool) {
    struct dump dump = {.suppressions = ""};
    use_our_paths(&dump);
    settings_read(settings, pool, &session->options, &dump);
    return results_can_save(&session->results) && settings->sound;
}

bool session_prepare(struct session *session) {
    struct pool pool = {0};
    bool ready = session_prepare_with(session, &(struct settings){0}, &pool);
    pool_release(&pool);
    return ready;
}

static bool is_last(const struct check_item *check) {
    return check->occasion == OCCASION_EXIT || check->occasion == OCCASION_AUDIT;
}

static struct findings_reply note_failure(struct session *session, const struct dump *dump, const char *failure) {
    if (is_last(&dump->check) && dump->check.pid)
        roll_settle(&session->roll, (pid_t)dump->check.pid, dump->command, failure);
    else
        say("process %u (%s) could not be checked: %s", dump->check.pid, dump->command, failure);
    // A live check that the command makes unasked will be made again.
    session->troubled |= dump->check.occasion != OCCASION_LIVE || session->asking;
    return (struct findings_reply){.status = STATUS_UNCHECKED};
}

static struct findings_reply report_on(struct session *session, struct pool *pool, const struct dump *dump) {
    enum occasion occasion = dump->check.occasion;
    struct settings settings;
    settings_read(&settings, pool, &session->options, dump);
    bool wanted = occasion == OCCASION_MISUSE || (settings.detect && (occasion != OCCASION_EXIT || settings.at_exit));
    if (wanted && dump->failure[0])
        return note_failure(session, dump, dump->failure);
    if (is_last(&dump->check))
        roll_settle(&session->roll, (pid_t)dump->check.pid, dump->command, NULL);
    if (session->asking)
        settings.log_path[0] = '\0';
    if (!wanted || !results_add(&session->results, dump, &settings).blocks)
        return (struct findings_reply){0};
    // As in LeakSanitizer, what a recoverable check finds is the program's to act on.
    if (occasion != OCCASION_CALL && !session->status)
        session->status = settings.exit_code;
    return (struct findings_reply){true, (uint8_t)settings.exit_code};
}

pid_t session_hear_check(struct session *session, int socket, struct caller caller) {
    struct pool pool = {0};
    struct dump dump;
    FILE *stream = or_out_of_memory(fdopen(socket, "r"));
    const char *error = dump_read(&dump, &pool, stream);
    if (caller.pid)
        dump.check.pid = (uint32_t)caller.pid;
    else if (dump.check.pid >= PROCESS_ID_LIMIT)
        dump.check.pid = 0;
    if (!caller.same_user)
        use_our_paths(&dump);
    // A live check needs only to know that it was heard. Until then it keeps a copy of the process, or a pause.
    bool live = dump.check.occasion == OCCASION_LIVE;
    // A copy is killed when its process ends or execs. The next request finds out whether anyone is left to answer.
    if (live && error && feof(stream)) {
        fclose(stream);
        pool_release(&pool);
        return 0;
    }
    if (live && !error)
        channel_send(socket, &(struct findings_reply){0}, sizeof(struct findings_reply));
    struct findings_reply reply = error ? note_failure(session, &dump, error) : report_on(session, &pool, &dump);
    if (!live && !error)
        channel_send(socket, &reply, sizeof reply);
    fclose(stream);
    pool_release(&pool);
    return live || error ? (pid_t)dump.check.pid : 0;
}

void session_hear_notice(struct session *session, int socket, struct caller caller) {
    struct notice notice;
    if (channel_receive(socket, &notice, sizeof notice) && caller.pid) {
        notice.text[sizeof notice.text - 1] = '\0';
        if (notice.kind == NOTICE_NEEDS_PROC)
            processes_lend_folder(socket);
        else
            roll_hear(&session->roll, caller.pid, &notice);
    }
    close(socket);
}

int session_finish(struct session *session) {
    results_finish(&session->results, !session->asking);
    bool troubled = session->troubled || session->results.troubled;
    return session->status || !troubled ? session->status : STATUS_UNCHECKED;
}
