#include "inspect/inspect.h"

#include "platform/os.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

// A list of many groups can make the file long.
enum { STATUS_BYTES = 64 << 10 };

static bool read_text(int folder, const char *name, char *text, size_t capacity) {
    int file = openat(folder, name, O_RDONLY | O_CLOEXEC);
    ssize_t length = file < 0 ? -1 : read(file, text, capacity - 1);
    if (file >= 0)
        close(file);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

// What follows a key in the text of a status file; "" if the key is missing.
static const char *field(const char *status, const char *key) {
    const char *line = strstr(status, key);
    return line ? line + strlen(key) : "";
}

static bool has_signal(const char *set, int signal) {
    return strtoull(set, NULL, 16) >> (signal - 1) & 1;
}

// The first thread may end before the others, and its folder then shows no memory. Returns the folder of one that has
// not ended, with the text of its status, or else -1 and no text.
static int open_live_thread(pid_t pid, char status[STATUS_BYTES]) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task", pid);
    DIR *threads = opendir(path);
    int folder = -1;
    for (struct dirent *entry; threads && folder < 0 && (entry = readdir(threads));) {
        folder = openat(dirfd(threads), entry->d_name, O_PATH | O_DIRECTORY | O_CLOEXEC);
        bool has_memory =
            entry->d_name[0] != '.' && read_text(folder, "status", status, STATUS_BYTES) && strstr(status, "\nVmSize:");
        if (!has_memory) {
            os_close(folder);
            folder = -1;
        }
    }
    if (threads)
        closedir(threads);
    if (folder < 0)
        status[0] = '\0';
    return folder;
}

struct readiness inspect_readiness(const struct inspected *process, int signal) {
    static char status[STATUS_BYTES];
    read_text(AT_FDCWD, "/proc/self/status", status, sizeof status);
    const char *own_field = field(status, "\nSeccomp_filters:\t");
    long own_filters = strtol(own_field, NULL, 10);
    bool filters_are_counted = own_field[0]; // since Linux 5.9

    os_close(open_live_thread(process->pid, status));
    char state = field(status, "\nState:\t")[0];
    bool filtered = strtol(field(status, "\nSeccomp:\t"), NULL, 10) != 0;
    return (struct readiness){
        .ended = state == '\0',
        .stopped = state == 'T' || state == 't',
        .has_threads = strtol(field(status, "\nThreads:\t"), NULL, 10) > 1,
        .handles_signal = has_signal(field(status, "\nSigCgt:\t"), signal),
        .signal_is_pending = has_signal(field(status, "\nShdPnd:\t"), signal),
        .has_seccomp_filter = filtered,
        .has_more_filters =
            filtered && (!filters_are_counted || strtol(field(status, "\nSeccomp_filters:\t"), NULL, 10) > own_filters),
    };
}

// The pid that was given may be a thread's. NStgid lists the process's in each namespace, the innermost last.
static void read_ids(struct inspected *process, const char *status) {
    process->pid = process->own_pid = (pid_t)strtol(field(status, "\nTgid:\t"), NULL, 10);
    for (char *at = (char *)field(status, "\nNStgid:"); *at == '\t';)
        process->own_pid = (pid_t)strtol(at + 1, &at, 10);
}

static bool add_region(struct inspected *process, const char *line) {
    struct region region = {0};
    char access[5];
    int path_at = 0;
    // NOLINTNEXTLINE(cert-err34-c): the kernel wrote these numbers
    if (sscanf(line, "%" SCNxPTR "-%" SCNxPTR " %4s %" SCNx64 " %*s %" SCNu64 " %n", &region.begin, &region.end, access,
               &region.offset, &region.inode, &path_at) != 5)
        return true;
    region.executable = access[2] == 'x';
    region.private_and_writable = access[1] == 'w' && access[3] == 'p';
    struct region *more = reallocarray(process->regions, process->region_count + 1, sizeof region);
    if (!more)
        return false;
    process->regions = more;
    region.path = strndup(line + path_at, strcspn(line + path_at, "\n"));
    more[process->region_count++] = region;
    return region.path;
}

static const char *read_regions(struct inspected *process) {
    static const char resident_key[] = "Rss:";
    int descriptor = openat(process->folder, "smaps", O_RDONLY | O_CLOEXEC);
    if (descriptor < 0 && (errno == EACCES || errno == EPERM))
        return geteuid() == 0 ? "its mappings cannot be read without CAP_SYS_PTRACE"
                              : "it belongs to another user, or has changed user; ask as root";
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "r");
    if (!file)
        return "its mappings cannot be read";
    char *line = NULL;
    bool fits = true;
    for (size_t capacity = 0; fits && getline(&line, &capacity, file) > 0;) {
        if (process->region_count && strncmp(line, resident_key, strlen(resident_key)) == 0)
            process->regions[process->region_count - 1].resident = strtoull(line + strlen(resident_key), NULL, 10)
                                                                   << 10;
        else
            fits = add_region(process, line);
    }
    free(line);
    fclose(file);
    return fits ? NULL : "there is no memory for the list of its mappings";
}

const char *inspect_open(struct inspected *process, pid_t pid) {
    *process = (struct inspected){.pid = pid, .folder = -1, .memory = -1};
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/comm", pid);
    if (!read_text(AT_FDCWD, path, process->name, sizeof process->name))
        return "there is no such process";
    process->name[strlen(process->name) - 1] = '\0'; // the newline
    static char status[STATUS_BYTES];
    if ((process->folder = open_live_thread(pid, status)) < 0)
        return "it has ended, or is a thread of the kernel";
    read_ids(process, status);
    process->memory = openat(process->folder, "mem", O_RDONLY | O_CLOEXEC);
    return read_regions(process);
}

void inspect_close(struct inspected *process) {
    for (size_t i = 0; i < process->region_count; i++)
        free(process->regions[i].path);
    free(process->regions);
    close(process->memory);
    close(process->folder);
}

bool inspect_read(const struct inspected *process, void *to, uintptr_t from, size_t size) {
    return pread(process->memory, to, size, (off_t)from) == (ssize_t)size;
}

int inspect_open_file(const struct inspected *process, const struct region *region) {
    char path[PATH_MAX + sizeof "root"];
    snprintf(path, sizeof path, "root%s", region->path);
    // The name may have been given to a device or a pipe since, and merely opening one can have an effect.
    int place = openat(process->folder, path, O_PATH | O_CLOEXEC), file = -1;
    if (place < 0)
        return -1;
    struct stat status;
    if (fstat(place, &status) == 0 && S_ISREG(status.st_mode) && status.st_ino == region->inode) {
        snprintf(path, sizeof path, "/proc/self/fd/%d", place);
        file = open(path, O_RDONLY | O_CLOEXEC);
    }
    close(place);
    return file;
}

static int64_t clock_offset(pid_t pid) {
    char path[64], text[256];
    snprintf(path, sizeof path, "/proc/%d/timens_offsets", pid);
    read_text(AT_FDCWD, path, text, sizeof text);
    char *rest;
    int64_t seconds = strtoll(field(text, "monotonic"), &rest, 10);
    return seconds * (int64_t)NS_PER_S + strtoll(rest, NULL, 10);
}

uint64_t inspect_now(const struct inspected *process) {
    return os_now() + (uint64_t)(clock_offset(process->pid) - clock_offset(getpid()));
}

bool inspect_signal(const struct inspected *process, int signal, int cookie, uint32_t number, uint64_t value) {
    siginfo_t info = {.si_signo = signal, .si_errno = cookie, .si_code = SI_TIMER};
    info.si_pid = (pid_t)number;
    info.si_value.sival_ptr = (void *)value;
    return syscall(SYS_rt_sigqueueinfo, process->pid, signal, &info) == 0;
}
