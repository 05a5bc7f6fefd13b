#include "platform/threads/tasks.h"

#include "platform/arch/cpu.h"
#include "platform/os.h"
#include "platform/proc/kept_files.h"
#include "platform/proc/lines.h"
#include "platform/proc/proc_file.h"
#include "platform/sys.h"
#include "platform/threads/signal_action.h"
#include "platform/threads/unlisted.h"

#include <dirent.h>
#include <string.h>
#include <sys/stat.h>

#define TASKS "/proc/self/task/"

static unsigned long long decimal(const char *text) {
    unsigned long long value = 0;
    for (; *text >= '0' && *text <= '9'; text++)
        value = value * 10 + (unsigned)(*text - '0');
    return value;
}

struct listing {
    bool (*visit)(int id);
    int caller;
};

static bool list(int fd, void *context) {
    const struct listing *listing = context;
    int reader = os_thread_id(); // not the caller, and not to be listed, if proc_file_use has started a thread
    _Alignas(struct dirent64) char buffer[1024] = {0};
    long length;
    while ((length = SYS_CALL(SYS_getdents64, fd, buffer, sizeof buffer)) > 0) {
        for (long at = 0; at < length;) {
            const struct dirent64 *entry = (const void *)(buffer + at);
            int id = (int)decimal(entry->d_name);
            if (id != 0 && (id != reader || id == listing->caller) && !listing->visit(id))
                return false;
            at += entry->d_reclen;
        }
    }
    return length == 0;
}

bool tasks_each(bool (*visit)(int id)) {
    if (kept_files_replace_proc())
        return unlisted_each(visit);
    return proc_file_use(TASKS, list, &(struct listing){visit, os_thread_id()});
}

unsigned tasks_count(void) {
    if (kept_files_replace_proc())
        return unlisted_count();
    struct stat status = {0};
    return os_stat(TASKS, &status) && status.st_nlink > 2 ? (unsigned)status.st_nlink - 2 : 0;
}

const char *proc_path(char path[PROC_PATH_BYTES], const char *before, int number, const char *after) {
    char digits[12];
    char *first = digits + sizeof digits;
    *--first = '\0';
    do
        *--first = (char)('0' + number % 10);
    while ((number /= 10) > 0);
    stpcpy(stpcpy(stpcpy(path, before), first), after);
    return path;
}

// What a thread's status file says. A field that is missing is 0.
struct status {
    char state; // R if it can run, S asleep, D waiting inside the kernel, Z ended
    uint64_t pending, blocked;
    uint64_t filters;
};

static void read_status_line(const char *line, void *context) {
    struct status *status = context;
    if (strncmp(line, "State:\t", strlen("State:\t")) == 0)
        status->state = line[strlen("State:\t")];
    // A thread's name could pass for a label.
    if (line[0] != 'S')
        return;
    line_number_after(line, "SigPnd:", 16, &status->pending);
    line_number_after(line, "SigBlk:", 16, &status->blocked);
    // The count follows the mode, where the kernel gives one.
    if (line_number_after(line, "Seccomp:", 10, &status->filters))
        status->filters = status->filters != 0;
    line_number_after(line, "Seccomp_filters:", 10, &status->filters);
}

static bool read_status(int id, struct status *status) {
    char path[PROC_PATH_BYTES];
    *status = (struct status){0};
    const char *name = id == 0                 ? "/proc/thread-self/status"
                       : id == os_process_id() ? "/proc/self/status"
                                               : proc_path(path, TASKS, id, "/status");
    return lines_each(name, read_status_line, status);
}

bool task_has_ended(int id) {
    struct status status;
    return !os_thread_exists(id) || (id == os_process_id() && read_status(id, &status) && status.state == 'Z');
}

int task_filter_count(void) {
    struct status status;
    return read_status(0, &status) ? (int)status.filters : -1;
}

// The answer for a process that has lost sight of /proc.
static bool had_own_namespace;

void tasks_before_chroot(void) {
    RELAXED_STORE(had_own_namespace, task_may_have_children());
    unlisted_prepare();
}

void tasks_forget_namespace(void) {
    RELAXED_STORE(had_own_namespace, false);
}

bool task_may_have_children(void) {
    if (kept_files_replace_proc())
        return RELAXED_LOAD(had_own_namespace);
    struct stat ours = {0}, theirs = {0};
    if (!os_stat("/proc/thread-self/ns/pid", &ours)) // a kernel without such namespaces, if /proc is there at all
        return os_stat("/proc/thread-self", &ours);
    return os_stat("/proc/thread-self/ns/pid_for_children", &theirs) && ours.st_ino == theirs.st_ino;
}

bool task_is_asleep(int id) {
    struct status status;
    return read_status(id, &status) && status.state == 'S';
}

bool task_blocks_signal(int id, int signal) {
    struct status status;
    return read_status(id, &status) && (status.blocked & SIGNAL_BIT(signal));
}

bool task_is_deaf_to(int id, int signal) {
    struct status status;
    return read_status(id, &status) && status.state != 'Z' && ((status.blocked | status.pending) & SIGNAL_BIT(signal));
}

// The flags are the seventh field after the name, which is in parentheses and may hold anything.
static void find_flags(const char *line, void *flags) {
    enum { FIELDS_TO_FLAGS = 7 };
    const char *at = strrchr(line, ')');
    for (int i = 0; at && i < FIELDS_TO_FLAGS; i++)
        at = strchr(at + 1, ' ');
    *(uint64_t *)flags = at ? decimal(at + 1) : 0;
}

bool task_is_kernel_worker(int id) {
    // PF_IO_WORKER and PF_USER_WORKER. Both bits meant something else on kernels that had no such threads, so the
    // mask, with which such a thread is born, must agree.
    enum { WORKER_FLAGS = 0x10 | 0x4000 };
    const uint64_t unblockable = SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP);
    char path[PROC_PATH_BYTES];
    uint64_t flags = 0;
    struct status status;
    return lines_each(proc_path(path, TASKS, id, "/stat"), find_flags, &flags) && (flags & WORKER_FLAGS) &&
           read_status(id, &status) && (status.blocked | unblockable) == UINT64_MAX;
}
