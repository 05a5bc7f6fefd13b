#include "report/server/census.h"

#include "base/assert.h"
#include "findings/selection.h"
#include "inspect/processes.h"
#include "report/support/output.h"

#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

static const char without_preload[] =
    "it ran without the preload, as a static or set-uid program does and one whose environment was cleared, or it "
    "could not reach the reporter";

static struct member *find(const struct census *census, pid_t pid) {
    for (size_t i = 0; i < census->count; i++)
        if (census->members[i].pid == pid)
            return &census->members[i];
    return NULL;
}

static bool is_settled(const struct census *census, pid_t pid) {
    return census->settled && pid < PROCESS_ID_LIMIT && census->settled[pid / 8] >> pid % 8 & 1;
}

static void set_settled(struct census *census, pid_t pid, bool settled) {
    if (!census->settled)
        census->settled = or_out_of_memory(calloc(PROCESS_ID_LIMIT / 8, 1));
    if (pid < PROCESS_ID_LIMIT && is_settled(census, pid) != settled)
        census->settled[pid / 8] ^= 1 << pid % 8;
}

static struct member *admit(struct census *census, pid_t pid) {
    struct member *member = find(census, pid);
    if (member)
        return member;
    if (census->count == census->capacity) {
        census->capacity = 2 * census->capacity + 1;
        census->members = or_out_of_memory(reallocarray(census->members, census->capacity, sizeof *member));
    }
    set_settled(census, pid, false);
    member = &census->members[census->count++];
    *member = (struct member){.pid = pid};
    return member;
}

static void dismiss(struct census *census, struct member *member) {
    ASSERT(!is_settled(census, member->pid));
    set_settled(census, member->pid, true);
    if (member->pid == census->program)
        census->program = 0;
    *member = census->members[--census->count];
}

static void describe(struct member *member, enum standing standing, const char *command) {
    member->standing = standing;
    snprintf(member->command, sizeof member->command, "%s", command);
}

static void name(struct census *census, pid_t pid, const char *command, const char *reason) {
    say("process %d (%s) could not be checked: %s", pid, command, reason);
    results_add_unchecked(census->results, (uint32_t)pid, command, reason);
    census->missed_wanted |= pid == census->program || census->results->options->only[0];
}

// `reason` is for a process that was being watched.
static void close_unchecked(struct census *census, struct member *member, const char *reason) {
    if (member->standing == STANDING_OWN_MALLOC)
        reason = OWN_MALLOC_REASON;
    else if (member->standing == STANDING_UNSEEN)
        reason = selection_includes(census->results->options, member->command, "") ? without_preload : NULL;
    else if (member->standing != STANDING_WATCHED)
        reason = NULL;
    if (reason)
        name(census, member->pid, member->command, reason);
    dismiss(census, member);
}

static void close_vanished(struct census *census, struct member *member) {
    close_unchecked(census, member, "it was killed, or it ended by a bare system call");
}

// Others may learn of a process after it has spoken for itself, or even ended.
static void expect(struct census *census, pid_t pid, const char *path) {
    if (!find(census, pid) && !is_settled(census, pid))
        describe(admit(census, pid), STANDING_UNSEEN, path);
}

static void hear_standing(struct census *census, pid_t pid, enum standing standing, const struct notice *notice) {
    struct member *member = find(census, pid);
    if (member && member->has_spoken && notice->forked) // the pid has been used again
        close_vanished(census, member);
    member = admit(census, pid);
    describe(member, standing, notice->text);
    member->has_spoken = true;
}

static void hear_exec(struct member *member, const char *path) {
    member->before_exec = member->standing;
    memcpy(member->command_before_exec, member->command, sizeof member->command);
    describe(member, STANDING_UNSEEN, path[0] ? path : member->command_before_exec);
}

void census_hear(struct census *census, pid_t pid, const struct notice *notice) {
    struct member *member = find(census, pid);
    switch ((enum notice_kind)notice->kind) {
    case NOTICE_WATCHED:
        hear_standing(census, pid, STANDING_WATCHED, notice);
        break;
    case NOTICE_SKIPPED:
        hear_standing(census, pid, STANDING_SKIPPED, notice);
        break;
    case NOTICE_OWN_MALLOC:
        hear_standing(census, pid, STANDING_OWN_MALLOC, notice);
        break;
    case NOTICE_WAIVED:
        census_settle(census, pid, notice->text, NULL);
        break;
    case NOTICE_CLONED:
        census_settle(census, pid, notice->text, "it was made by clone or _Fork, which run no fork handlers");
        break;
    case NOTICE_EXEC:
        hear_exec(admit(census, pid), notice->text);
        break;
    case NOTICE_EXEC_FAILED:
        if (member)
            describe(member, member->before_exec, member->command_before_exec);
        break;
    case NOTICE_SPAWNED:
        // From another pid namespace, the child's number means nothing here.
        if (notice->pid == (uint32_t)pid && notice->child < PROCESS_ID_LIMIT)
            expect(census, (pid_t)notice->child, notice->text);
        break;
    case NOTICE_NEEDS_PROC:
        break;
    }
}

static void expect_child(pid_t child, void *census) {
    char path[PATH_MAX];
    if (!process_has_ended(child) && process_executable(child, path))
        expect(census, child, path);
}

void census_settle(struct census *census, pid_t pid, const char *command, const char *failure) {
    // A daemon's parent may end before its child has run at all, and the command ends with the parent.
    process_each_child(pid, expect_child, census);
    if (failure)
        name(census, pid, command, failure);
    census->any_checked |= !failure;
    dismiss(census, admit(census, pid));
}

void census_find_ended(struct census *census) {
    for (struct member *member = census->members; member < census->members + census->count; member++)
        member->ended = member->pid != census->program && process_has_ended(member->pid);
}

void census_name_ended(struct census *census) {
    for (size_t i = census->count; i-- > 0;)
        if (census->members[i].ended)
            close_vanished(census, &census->members[i]);
}

void census_end_program(struct census *census, int wait_status) {
    enum { CANNOT_EXECUTE = 126, NOT_FOUND = 127 };
    struct member *member = census->program ? find(census, census->program) : NULL;
    if (!member)
        return;
    int status = WIFEXITED(wait_status) ? WEXITSTATUS(wait_status) : 0;
    if (!member->has_spoken && (status == CANNOT_EXECUTE || status == NOT_FOUND)) {
        dismiss(census, member); // it never began, and has said why
        return;
    }
    char reason[128] = "it ended by a bare system call";
    if (WIFSIGNALED(wait_status))
        snprintf(reason, sizeof reason, "it was ended by signal %d (%s), which left no chance of a check",
                 WTERMSIG(wait_status), strsignal(WTERMSIG(wait_status)));
    close_unchecked(census, member, reason);
}

void census_name_survivors(struct census *census) {
    for (size_t i = census->count; i-- > 0;) {
        struct member *member = &census->members[i];
        if (member->standing == STANDING_WATCHED) {
            say("process %d (%s) is still running; it will get its report when it ends", member->pid, member->command);
            results_add_unchecked(census->results, (uint32_t)member->pid, member->command,
                                  "it was still running when the command ended");
        } else if (member->standing != STANDING_SKIPPED) {
            close_vanished(census, member);
        }
    }
}
