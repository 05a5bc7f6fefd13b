#include "leaks/delivery/delivery.h"

#include "base/bits.h"
#include "base/meta.h"
#include "base/print.h"
#include "findings/channel.h"
#include "leaks/delivery/callers.h"
#include "leaks/delivery/contact.h"
#include "leaks/delivery/self.h"
#include "leaks/delivery/spawn.h"
#include "leaks/depot.h"
#include "leaks/growth/history.h"
#include "leaks/growth/sample.h"
#include "leaks/growth/standing.h"
#include "platform/os.h"
#include "platform/process/descriptor.h"
#include "platform/process/environment.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

enum {
    ENVIRONMENT_LIMIT = 64,  // variables passed on to a reporter: room for every option, and a few more
    COMMAND_LIMIT = 1024,    // of a command line, which is there only for a reader to know the process by
    BUFFER_BYTES = 64 << 10, // well within what a socket takes at once
};

// LeakSanitizer's hooks, which a program may define.
__attribute__((weak, visibility("default"))) const char *__lsan_default_options(void);
__attribute__((weak, visibility("default"))) const char *__lsan_default_suppressions(void);

// Constant after the start.
static struct {
    const struct options *options;
    struct kept_descriptor errors;
    const char *directory, *lsan_options, *suppressions;
    char *program;
    char *environment[ENVIRONMENT_LIMIT + 1];
} start = {.errors.fd = -1};

static char *joined(const char *first, const char *second, const char *third) {
    size_t size = strlen(first) + strlen(second) + strlen(third) + 1;
    char *text = meta_allocate(size);
    if (!text)
        print_fatal("no memory is left to start the leak check");
    print_to(text, size, "%s%s%s", first, second, third);
    return text;
}

static const char *or_empty(const char *text) {
    return text ? text : "";
}

// The reporter is installed in a folder beside the preload, and built in the folder above it.
static char *find_reporter(void) {
    const struct module *preload = module_at((uintptr_t)find_reporter);
    char *folder = joined(preload ? preload->path : "", "", ""), *slash = strrchr(folder, '/');
    *(slash ? slash : folder) = '\0';
    size_t length = strlen(folder), tail = strlen("/.libs");
    bool in_build_tree = length >= tail && strcmp(folder + length - tail, "/.libs") == 0;
    return joined(folder, in_build_tree ? "/../" : "/gleaner/", REPORTER_PROGRAM);
}

static void keep_environment(void) {
    static const char *const wanted[] = {"GLEANER_", "TERM=", "NO_COLOR=", "DEBUGINFOD_", "HOME="};
    size_t count = 0;
    for (char **entry = environ; entry && *entry; entry++)
        for (size_t i = 0; i < COUNT_OF(wanted) && count < ENVIRONMENT_LIMIT; i++)
            if (strncmp(*entry, wanted[i], strlen(wanted[i])) == 0)
                start.environment[count++] = joined(*entry, "", "");
}

void delivery_start(const struct options *options) {
    if (start.options)
        return;
    char directory[PATH_MAX];
    start.directory = joined(or_empty(getcwd(directory, sizeof directory)), "", "");
    start.lsan_options = joined(or_empty(__lsan_default_options ? __lsan_default_options() : NULL), ":",
                                or_empty(environment_get("LSAN_OPTIONS")));
    start.suppressions = joined(or_empty(__lsan_default_suppressions ? __lsan_default_suppressions() : NULL), "", "");
    start.program = find_reporter();
    keep_environment();
    if (!contact_reporter() && (options->mode == MODE_LEAKS || options->mode == MODE_AUDIT))
        descriptor_keep_copy(&start.errors, STDERR_FILENO);
    start.options = options;
}

void delivery_start_for_requests(const struct options *options) {
    start.directory = start.lsan_options = start.suppressions = "";
    start.options = options;
}

void delivery_make_room(void) {
    descriptors_make_room(start.errors.fd);
}

struct sender {
    int socket;
    bool failed;
    size_t used;
    uint32_t site_count;
    const struct changes *changes;
    struct callers callers;
    uint64_t places[STACK_DEPTH_LIMIT];
    char command[COMMAND_LIMIT];
    char buffer[BUFFER_BYTES];
    uint32_t site_numbers[]; // as sent, by number in the depot
};

static void flush(struct sender *sender) {
    sender->failed = sender->failed || !channel_send(sender->socket, sender->buffer, sender->used);
    sender->used = 0;
}

static void put_bytes(struct sender *sender, const char *bytes, size_t size) {
    for (size_t part; size; bytes += part, size -= part) {
        part = min_size(size, BUFFER_BYTES - sender->used);
        memcpy(sender->buffer + sender->used, bytes, part);
        if ((sender->used += part) == BUFFER_BYTES)
            flush(sender);
    }
}

static void put_item(struct sender *sender, enum item_type type, const void *fixed, size_t size, const void *rest,
                     size_t rest_size) {
    struct item_head head = {type, (uint32_t)(size + rest_size)};
    put_bytes(sender, (const char *)&head, sizeof head);
    put_bytes(sender, fixed, size);
    put_bytes(sender, rest, rest_size);
}

static void put_text(struct sender *sender, enum item_type type, const char *text) {
    put_item(sender, type, text, strlen(text), NULL, 0);
}

static void complete(struct findings *findings) {
    struct check_item *check = &findings->check;
    check->version = FINDINGS_VERSION;
    check->pid = check->pid ? check->pid : (uint32_t)os_process_id();
    check->sample_bytes = start.options->mode == MODE_AUDIT ? 0
                          : check->reclaiming               ? sample_gap()
                                                            : start.options->sample;
    check->secret = contact_secret();
    check->moment.time_ms = self_wall_clock_ms();
    if (!findings->failure) {
        check->moment.lost = groups_total(findings->groups, GROUP_DIRECT);
        tally_add(&check->moment.lost, groups_total(findings->groups, GROUP_INDIRECT));
    }
}

static void put_context(struct sender *sender, const struct check_item *check) {
    put_item(sender, ITEM_CHECK, check, sizeof *check, NULL, 0);
    const struct history *history = history_get();
    for (uint32_t i = 0; history && i < history->moment_count; i++)
        put_item(sender, ITEM_MOMENT, &history->moments[i], sizeof history->moments[i], NULL, 0);
    standing_command_line(sender->command, sizeof sender->command);
    put_text(sender, ITEM_COMMAND, sender->command);
    put_text(sender, ITEM_DIRECTORY, start.directory);
    put_text(sender, ITEM_LSAN_OPTIONS, start.lsan_options);
    put_text(sender, ITEM_SUPPRESSIONS, start.suppressions);
    put_text(sender, ITEM_SUPPRESSION_FILES, start.options->suppressions);
    put_text(sender, ITEM_BASELINE_FILE, start.options->baseline);
}

static uint32_t put_site(struct sender *sender, uint32_t site) {
    if (!sender->site_numbers[site]) {
        size_t depth = depot_places(site, sender->places);
        put_item(sender, ITEM_SITE,
                 sender->changes ? &sender->changes->before->sites[site].blocks : &(struct site_item){0},
                 sizeof(struct site_item), sender->places, depth * sizeof *sender->places);
        uint64_t callers = callers_of_site(&sender->callers, site);
        put_item(sender, ITEM_SITE_CALLERS, &callers, sizeof callers, NULL, 0);
        sender->site_numbers[site] = ++sender->site_count;
    }
    return sender->site_numbers[site];
}

static void put_groups(struct sender *sender, const struct findings *findings) {
    for (uint32_t number = 1; (findings->groups->count || findings->changes) && number <= module_count(); number++) {
        const struct module *module = module_numbered(number);
        put_item(sender, ITEM_MODULE, &module->item, sizeof module->item, module->path, strlen(module->path));
        put_item(sender, ITEM_MODULE_FILE, &module->file, sizeof module->file, NULL, 0);
    }
    if (findings->groups->count)
        sender->callers = callers_survey();
    for (uint32_t number = 1; number <= findings->groups->count; number++) {
        struct group_item group = *groups_at(findings->groups, number);
        if (!group_is_root(&group))
            group.source = put_site(sender, (uint32_t)group.source);
        put_item(sender, ITEM_GROUP, &group, sizeof group, NULL, 0);
    }
    TABLE_EACH (struct group_detail, detail, &findings->groups->details, false)
        put_item(sender, ITEM_DETAIL, &detail->group, sizeof detail->group, detail->text, strlen(detail->text));
}

static void put_change(struct change_item *change, void *sender) {
    change->site = put_site(sender, change->site);
    put_item(sender, ITEM_CHANGE, change, sizeof *change, NULL, 0);
}

static void put_changes(struct sender *sender, const struct changes *changes) {
    const char *obstacle = or_empty(changes->no_stacks_because);
    put_item(sender, ITEM_INTERVAL, &changes->interval, sizeof changes->interval, obstacle, strlen(obstacle));
    changes_each(changes, put_change, sender);
}

void deliver_refusal(int socket, struct check_item check, const char *failure) {
    struct {
        struct item_head head;
        struct check_item check;
        struct item_head failure;
    } opening = {{ITEM_CHECK, sizeof check}, check, {ITEM_FAILURE, (uint32_t)strlen(failure)}};
    opening.check.version = FINDINGS_VERSION;
    if (socket >= 0 && channel_send(socket, &opening, sizeof opening) && channel_send(socket, failure, strlen(failure)))
        channel_send(socket, &(struct item_head){ITEM_END, 0}, sizeof(struct item_head));
    os_close(socket);
}

bool deliver_to(int socket, struct findings *findings, struct findings_reply *reply) {
    size_t size = sizeof(struct sender) + (depot_site_count() + 1) * sizeof(uint32_t);
    struct sender *sender = socket >= 0 ? meta_allocate(size) : NULL;
    bool answered = false;
    if (sender) {
        sender->socket = socket;
        sender->changes = findings->changes;
        complete(findings);
        put_context(sender, &findings->check);
        if (findings->failure)
            put_text(sender, ITEM_FAILURE, findings->failure);
        else
            put_groups(sender, findings);
        if (findings->changes)
            put_changes(sender, findings->changes);
        put_text(sender, ITEM_END, "");
        flush(sender);
        answered = !sender->failed && channel_receive(socket, reply, sizeof *reply);
    }
    if (sender)
        callers_free(&sender->callers);
    meta_free(sender, size);
    os_close(socket);
    return answered;
}

static bool has_news(const struct findings *findings) {
    const struct options *options = start.options;
    return findings->failure || findings->groups->count || options->mode == MODE_AUDIT || options->json_file[0] ||
           options->html_file[0] || options->folded_file[0] || options->new_suppressions_file[0] ||
           options->pprof_file[0] || options->sarif_file[0] || options->unused_suppressions;
}

// After a chroot, or under a filter that forbids exec.
static struct findings_reply report_without_symbols(const struct findings *findings) {
    struct tally sum = {0};
    for (uint32_t number = 1; !findings->failure && number <= findings->groups->count; number++)
        if (groups_at(findings->groups, number)->kind != GROUP_REACHABLE)
            tally_add(&sum, groups_at(findings->groups, number)->tally);
    struct printer out = {.fd = descriptor_or(&start.errors, STDERR_FILENO)};
    print(&out, "gleaner: no report for process %d, as %s cannot be run", os_process_id(), start.program);
    bool failed = sum.blocks && findings->check.occasion != OCCASION_MISUSE;
    if (failed)
        print(&out, "; it would show %" PRIu64 " byte(s) in %" PRIu64 " block(s), less any suppressed", sum.bytes,
              sum.blocks);
    if (findings->failure)
        print(&out, "; it could not be checked: %s", findings->failure);
    print(&out, "\n");
    print_flush(&out);
    return (struct findings_reply){failed, failed              ? (uint8_t)start.options->exit_code
                                           : findings->failure ? STATUS_UNCHECKED
                                                               : 0};
}

struct findings_reply deliver(struct findings *findings) {
    struct findings_reply reply = {0};
    if (!start.options)
        return reply;
    // Under the command a process keeps its status, so that a script goes on. If the command cannot be told, the status
    // is the only way left to fail.
    if (contact_reporter() && deliver_to(channel_connect(contact_reporter()), findings, &reply))
        return (struct findings_reply){reply.failed, 0};
    if (!has_news(findings))
        return reply;
    char *arguments[] = {start.program, "once", NULL};
    struct helper reporter = {0};
    int socket = spawn_program(&reporter, &(struct program){arguments, start.environment, start.directory,
                                                            descriptor_or(&start.errors, STDERR_FILENO)});
    if (!deliver_to(socket, findings, &reply))
        reply = report_without_symbols(findings);
    helper_end(&reporter);
    return reply;
}
