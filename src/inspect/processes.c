#include "inspect/processes.h"

#include "inspect/inspect.h"
#include "platform/os.h"
#include "platform/threads/stop.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { LINE_SIZE = 256 };

// Copies the rest of the first line that has `key`, at its start unless `anywhere`. Sets errno to 0 if none has.
static bool find_line(pid_t pid, const char *file_name, const char *key, bool anywhere, char rest[LINE_SIZE]) {
    char line[LINE_SIZE];
    snprintf(line, sizeof line, "/proc/%d/%s", pid, file_name);
    FILE *file = fopen(line, "re");
    if (!file)
        return false;
    const char *found = NULL;
    while (!found && fgets(line, sizeof line, file))
        if ((found = strstr(line, key)) != line && !anywhere)
            found = NULL;
    if (found)
        snprintf(rest, LINE_SIZE, "%.*s", (int)strcspn(found + strlen(key), "\n"), found + strlen(key));
    fclose(file);
    errno = 0;
    return found;
}

// The fields of /proc/PID/stat that are needed here.
struct process {
    char state;
    pid_t parent;
    long threads;
    uint64_t began; // in clock ticks since boot
    bool is_copy;   // no signal tells its parent of its end, which no fork or spawn of libc's arranges
};

static bool read_process(pid_t pid, struct process *process) {
    enum { PARENT = 4, THREADS = 20, BEGAN = 22, EXIT_SIGNAL = 38, STAT_SIZE = 1024 };
    char path[LINE_SIZE], text[STAT_SIZE];
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    char *at = os_read_text(path, text, sizeof text) ? strrchr(text, ')') : NULL; // the name may hold anything
    if (!at || strlen(at) < sizeof ") R")
        return false;
    process->state = at[strlen(") ")];
    at += strlen(") R");
    uint64_t fields[EXIT_SIGNAL + 1];
    for (int field = PARENT; field <= EXIT_SIGNAL; field++)
        fields[field] = strtoull(at, &at, 10);
    process->parent = (pid_t)fields[PARENT];
    process->threads = (long)fields[THREADS];
    process->began = fields[BEGAN];
    process->is_copy = fields[EXIT_SIGNAL] == 0;
    return true;
}

// A main thread that has ended before the others shows as a zombie too.
bool process_has_ended(pid_t pid) {
    struct process process;
    if (kill(pid, 0) != 0 && errno == ESRCH)
        return true;
    return read_process(pid, &process) && process.state == 'Z' && process.threads <= 1;
}

int64_t process_age_ms(pid_t pid) {
    struct process process;
    struct timespec now;
    if (!read_process(pid, &process) || clock_gettime(CLOCK_BOOTTIME, &now) != 0)
        return INT64_MAX;
    return now.tv_sec * 1000 + now.tv_nsec / (long)NS_PER_MS - (int64_t)process.began * 1000 / sysconf(_SC_CLK_TCK);
}

void process_name(pid_t pid, char name[PATH_MAX]) {
    if (!find_line(pid, "status", "Name:\t", false, name))
        name[0] = '\0';
}

bool process_is_named(pid_t pid, const char *name) {
    char text[PATH_MAX];
    process_name(pid, text);
    return strcmp(text, name) == 0;
}

bool process_executable(pid_t pid, char path[PATH_MAX]) {
    char link[LINE_SIZE];
    snprintf(link, sizeof link, PROCESS_EXECUTABLE, (unsigned)pid);
    ssize_t length = readlink(link, path, PATH_MAX - 1);
    path[length > 0 ? length : 0] = '\0';
    return length > 0;
}

bool process_is_copy_of(pid_t pid, pid_t original) {
    struct process process;
    return read_process(pid, &process) && process.is_copy && process.parent == original;
}

// Calls `visit` with the number of each entry of a folder in /proc.
static void each_number(const char *path, void (*visit)(pid_t number, void *context), void *context) {
    DIR *folder = opendir(path);
    for (struct dirent *entry; folder && (entry = readdir(folder));) {
        pid_t number = (pid_t)strtol(entry->d_name, NULL, 10);
        if (number)
            visit(number, context);
    }
    if (folder)
        closedir(folder);
}

struct children {
    pid_t parent;
    bool copies; // those, in place of the others
    void (*visit)(pid_t child, void *context);
    void *context;
};

static void visit_if_child(pid_t pid, void *argument) {
    const struct children *children = argument;
    struct process process;
    if (read_process(pid, &process) && process.parent == children->parent && process.is_copy == children->copies)
        children->visit(pid, children->context);
}

static void visit_children_of_thread(pid_t thread, void *children) {
    char path[LINE_SIZE], *word = NULL;
    snprintf(path, sizeof path, "/proc/%d/task/%d/children", ((const struct children *)children)->parent, thread);
    FILE *list = fopen(path, "re");
    for (size_t size = 0; list && getdelim(&word, &size, ' ', list) > 0;)
        visit_if_child((pid_t)strtol(word, NULL, 10), children);
    free(word);
    if (list)
        fclose(list);
}

// Not every kernel is built to list a thread's children.
static void each_child(struct children children) {
    char threads[LINE_SIZE];
    snprintf(threads, sizeof threads, "/proc/%d/task", children.parent);
    if (access("/proc/thread-self/children", F_OK) == 0)
        each_number(threads, visit_children_of_thread, &children);
    else
        each_number("/proc", visit_if_child, &children);
}

void process_each_child(pid_t parent, void (*visit)(pid_t child, void *context), void *context) {
    each_child((struct children){parent, false, visit, context});
}

static void note_child(pid_t child, void *found) {
    (void)child;
    *(bool *)found = true;
}

bool process_has_copy(pid_t pid) {
    bool found = false;
    each_child((struct children){pid, true, note_child, &found});
    return found;
}

struct family {
    pid_t *members;
    size_t count, limit;
};

static void add_member(pid_t pid, void *argument) {
    struct family *family = argument;
    if (family->count < family->limit)
        family->members[family->count++] = pid;
}

size_t process_family(pid_t ancestor, pid_t *family, size_t limit) {
    struct family found = {.limit = limit};
    found.members = family;
    if (!process_has_ended(ancestor))
        add_member(ancestor, &found);
    for (size_t i = 0; i < found.count; i++)
        process_each_child(family[i], add_member, &found);
    return found.count;
}

static long count_filters(pid_t pid) {
    char text[LINE_SIZE];
    return find_line(pid, "status", "Seccomp_filters:", false, text) ? strtol(text, NULL, 10) : -1;
}

bool process_may_die_of_fork(pid_t pid) {
    struct readiness now = inspect_readiness(pid, STOP_SIGNAL_RESERVED);
    struct process process;
    if (!now.has_more_filters || now.has_threads || !read_process(pid, &process))
        return false;
    bool has_forked = count_filters(pid) > 0 && count_filters(pid) == count_filters(process.parent);
    process_each_child(pid, note_child, &has_forked);
    return !has_forked;
}

void processes_lend_folder(int socket) {
    int folder = open("/proc", O_PATH | O_CLOEXEC);
    if (folder >= 0) {
        channel_send_descriptor(socket, folder);
        close(folder);
    }
}

int process_reopen(int descriptor, int flags) {
    char path[LINE_SIZE];
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    return open(path, flags | O_CLOEXEC);
}

// A linker or a debugger maps the library too, but not to run it.
static bool runs_preload(pid_t pid) {
    struct inspected process;
    bool found = false;
    if (!inspect_open_maps(&process, pid))
        found = inspect_has_code_of(&process, "libgleaner-preload.so");
    inspect_close(&process);
    return found;
}

const char *process_watch_obstacle(pid_t pid) {
    static const char unwatched[] = "it does not run on Gleaner's preload";
    char text[LINE_SIZE];
    if (kill(pid, 0) != 0)
        return errno == EPERM ? "it belongs to another user" : "there is no such process";
    bool expects_requests = find_line(pid, "maps", "/memfd:" WATCHED_MAPPING " ", true, text);
    if (!expects_requests && errno)
        return "its mappings cannot be read; if it has changed user, ask as root";
    if (!expects_requests && !runs_preload(pid))
        return unwatched;
    if (!expects_requests && process_may_die_of_fork(pid))
        return "it is under a seccomp filter that may kill it for a fork; if that is allowed, start it with --sample";
    return inspect_readiness(pid, STOP_SIGNAL_RESERVED).handles_signal ? NULL : unwatched;
}

bool process_request(pid_t pid, int cookie, struct check_request request) {
    return inspect_signal(pid, STOP_SIGNAL_RESERVED, cookie, &request);
}
