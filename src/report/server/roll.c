#include "report/server/roll.h"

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

static struct member *find(const struct roll *roll, pid_t pid) {
    for (size_t i = 0; i < roll->count; i++)
        if (roll->members[i].pid == pid)
            return &roll->members[i];
    return NULL;
}

static bool is_settled(const struct roll *roll, pid_t pid) {
    return roll->settled && pid < PROCESS_ID_LIMIT && roll->settled[pid / 8] >> pid % 8 & 1;
}

static void set_settled(struct roll *roll, pid_t pid, bool settled) {
    if (!roll->settled)
        roll->settled = or_out_of_memory(calloc(PROCESS_ID_LIMIT / 8, 1));
    if (pid < PROCESS_ID_LIMIT && is_settled(roll, pid) != settled)
        roll->settled[pid / 8] ^= 1 << pid % 8;
}

static struct member *admit(struct roll *roll, pid_t pid) {
    struct member *member = find(roll, pid);
    if (member)
        return member;
    if (roll->count == roll->capacity) {
        roll->capacity = 2 * roll->capacity + 1;
        roll->members = or_out_of_memory(reallocarray(roll->members, roll->capacity, sizeof *member));
    }
    set_settled(roll, pid, false);
    member = &roll->members[roll->count++];
    *member = (struct member){.pid = pid};
    return member;
}

static void dismiss(struct roll *roll, struct member *member) {
    ASSERT(!is_settled(roll, member->pid));
    set_settled(roll, member->pid, true);
    if (member->pid == roll->program)
        roll->program = 0;
    *member = roll->members[--roll->count];
}

static void describe(struct member *member, enum standing standing, const char *command) {
    member->standing = standing;
    snprintf(member->command, sizeof member->command, "%s", command);
}

// The command's own program must be checked, and so must one that --only names.
static void name(struct roll *roll, pid_t pid, const char *command, const char *reason, bool check_failed) {
    say("process %d (%s) could not be checked: %s", pid, command, reason);
    bool fails = check_failed || pid == roll->program || roll->results->options->only[0];
    results_add_unchecked(roll->results, (struct unchecked){(uint32_t)pid, command, reason, fails});
}

// `reason` is for a process that was being watched.
static void close_unchecked(struct roll *roll, struct member *member, const char *reason) {
    if (member->standing == STANDING_OWN_MALLOC)
        reason = OWN_MALLOC_REASON;
    else if (member->standing == STANDING_UNSEEN)
        reason = selection_includes(roll->results->options, member->command, "") ? without_preload : NULL;
    else if (member->standing != STANDING_WATCHED)
        reason = NULL;
    if (reason)
        name(roll, member->pid, member->command, reason, false);
    dismiss(roll, member);
}

static void close_vanished(struct roll *roll, struct member *member) {
    close_unchecked(roll, member, "it was killed, or it ended by a bare system call");
}

// Others may learn of a process after it has spoken for itself, or even ended.
static void expect(struct roll *roll, pid_t pid, const char *path) {
    if (!find(roll, pid) && !is_settled(roll, pid))
        describe(admit(roll, pid), STANDING_UNSEEN, path);
}

static void hear_standing(struct roll *roll, pid_t pid, enum standing standing, const struct notice *notice) {
    struct member *member = find(roll, pid);
    if (member && member->has_spoken && notice->forked) // the pid has been used again
        close_vanished(roll, member);
    member = admit(roll, pid);
    describe(member, standing, notice->text);
    member->has_spoken = true;
}

static void hear_exec(struct member *member, const char *path) {
    member->before_exec = member->standing;
    memcpy(member->command_before_exec, member->command, sizeof member->command);
    describe(member, STANDING_UNSEEN, path[0] ? path : member->command_before_exec);
}

static void expect_child(pid_t child, void *roll) {
    char path[PATH_MAX];
    if (!process_has_ended(child) && process_executable(child, path))
        expect(roll, child, path);
}

// A daemon's parent may end before its child has run at all, and the command ends with the parent.
static void see_off(struct roll *roll, pid_t pid) {
    process_each_child(pid, expect_child, roll);
    dismiss(roll, admit(roll, pid));
}

void roll_settle(struct roll *roll, pid_t pid, const char *command, const char *failure) {
    if (failure)
        name(roll, pid, command, failure, true);
    roll->any_checked |= !failure;
    see_off(roll, pid);
}

void roll_hear(struct roll *roll, pid_t pid, const struct notice *notice) {
    struct member *member = find(roll, pid);
    switch ((enum notice_kind)notice->kind) {
    case NOTICE_WATCHED:
        hear_standing(roll, pid, STANDING_WATCHED, notice);
        break;
    case NOTICE_SKIPPED:
        hear_standing(roll, pid, STANDING_SKIPPED, notice);
        break;
    case NOTICE_OWN_MALLOC:
        hear_standing(roll, pid, STANDING_OWN_MALLOC, notice);
        break;
    case NOTICE_WAIVED:
        roll_settle(roll, pid, notice->text, NULL);
        break;
    case NOTICE_CLONED:
        name(roll, pid, notice->text, "it was made by clone or _Fork, which run no fork handlers", false);
        see_off(roll, pid);
        break;
    case NOTICE_EXEC:
        hear_exec(admit(roll, pid), notice->text);
        break;
    case NOTICE_EXEC_FAILED:
        if (member)
            describe(member, member->before_exec, member->command_before_exec);
        break;
    case NOTICE_SPAWNED:
        // From another pid namespace, the child's number means nothing here.
        if (notice->pid == (uint32_t)pid && notice->child < PROCESS_ID_LIMIT)
            expect(roll, (pid_t)notice->child, notice->text);
        break;
    case NOTICE_NEEDS_PROC:
        break;
    }
}

void roll_find_ended(struct roll *roll) {
    for (struct member *member = roll->members; member < roll->members + roll->count; member++)
        member->ended = member->pid != roll->program && process_has_ended(member->pid);
}

void roll_name_ended(struct roll *roll) {
    for (size_t i = roll->count; i-- > 0;)
        if (roll->members[i].ended)
            close_vanished(roll, &roll->members[i]);
}

void roll_end_program(struct roll *roll, int wait_status) {
    enum { CANNOT_EXECUTE = 126, NOT_FOUND = 127 };
    struct member *member = roll->program ? find(roll, roll->program) : NULL;
    if (!member)
        return;
    int status = WIFEXITED(wait_status) ? WEXITSTATUS(wait_status) : 0;
    if (!member->has_spoken && (status == CANNOT_EXECUTE || status == NOT_FOUND)) {
        dismiss(roll, member); // it never began, and has said why
        return;
    }
    char reason[128] = "it ended by a bare system call";
    if (WIFSIGNALED(wait_status))
        snprintf(reason, sizeof reason, "it was ended by signal %d (%s), which left no chance of a check",
                 WTERMSIG(wait_status), strsignal(WTERMSIG(wait_status)));
    close_unchecked(roll, member, reason);
}

void roll_name_survivors(struct roll *roll) {
    for (size_t i = roll->count; i-- > 0;) {
        struct member *member = &roll->members[i];
        if (member->standing == STANDING_WATCHED) {
            say("process %d (%s) is still running; it will get its report when it ends", member->pid, member->command);
            results_add_unchecked(roll->results,
                                  (struct unchecked){(uint32_t)member->pid, member->command,
                                                     "it was still running when the command ended", false});
        } else if (member->standing != STANDING_SKIPPED) {
            close_vanished(roll, member);
        }
    }
}
