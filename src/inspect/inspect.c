#include "inspect/inspect.h"

#include "base/bits.h"
#include "findings/channel.h"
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

struct readiness inspect_readiness(pid_t pid, int signal) {
    static char status[STATUS_BYTES];
    read_text(AT_FDCWD, "/proc/self/status", status, sizeof status);
    const char *own_field = field(status, "\nSeccomp_filters:\t");
    long own_filters = strtol(own_field, NULL, 10);
    bool filters_are_counted = own_field[0]; // since Linux 5.9

    os_close(open_live_thread(pid, status));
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

// libc's guards are a page, or 64 KB on AArch64. A bigger hole is what a runtime has reserved for its heap.
#define LARGEST_GUARD (64 * KB)

static bool is_shared_memory(const char *path) {
    static const char *const names[] = {"/dev/zero", "/dev/shm/", "/SYSV", "/memfd:", "/anon_hugepage", "[anon_shmem:"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strncmp(path, names[i], strlen(names[i])) == 0)
            return true;
    return false;
}

static enum region_use use_of(const struct region *region, const struct region *below) {
    if (region->inode)
        return is_shared_memory(region->path) ? REGION_ANONYMOUS : REGION_FILE;
    bool guarded = below && below->inaccessible && !below->inode && below->end == region->begin &&
                   below->end - below->begin <= LARGEST_GUARD;
    return (guarded && region->private_and_writable) || strcmp(region->path, "[stack]") == 0 ? REGION_STACK
                                                                                             : REGION_ANONYMOUS;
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
    region.inaccessible = strncmp(access, "---", strlen("---")) == 0;
    struct region *more = reallocarray(process->regions, process->region_count + 1, sizeof region);
    if (!more)
        return false;
    process->regions = more;
    region.path = strndup(line + path_at, strcspn(line + path_at, "\n"));
    if (region.path)
        region.use = use_of(&region, process->region_count ? &more[process->region_count - 1] : NULL);
    more[process->region_count++] = region;
    return region.path;
}

static bool read_size(const char *line, const char *key, size_t *bytes) {
    bool found = strncmp(line, key, strlen(key)) == 0;
    if (found)
        *bytes = strtoull(line + strlen(key), NULL, 10) * KB;
    return found;
}

static const char *read_regions(struct inspected *process, const char *list) {
    int descriptor = openat(process->folder, list, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0 && (errno == EACCES || errno == EPERM))
        return geteuid() == 0 ? "its mappings cannot be read without CAP_SYS_PTRACE"
                              : "it belongs to another user, or has changed user; ask as root";
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "r");
    if (!file)
        return "its mappings cannot be read";
    char *line = NULL;
    bool fits = true;
    for (size_t capacity = 0; fits && getline(&line, &capacity, file) > 0;) {
        struct region *last = process->region_count ? &process->regions[process->region_count - 1] : NULL;
        if (!last || !(read_size(line, "Rss:", &last->resident) || read_size(line, "Pss:", &last->pss)))
            fits = add_region(process, line);
    }
    free(line);
    fclose(file);
    return fits ? NULL : "there is no memory for the list of its mappings";
}

static size_t count_descriptors(int folder) {
    int list = openat(folder, "fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *entries = list < 0 ? NULL : fdopendir(list);
    size_t count = 0;
    for (const struct dirent *entry; entries && (entry = readdir(entries));)
        count += entry->d_name[0] != '.';
    if (entries)
        closedir(entries);
    return count;
}

static const char *open_folder(struct inspected *process) {
    static char status[STATUS_BYTES];
    if ((process->folder = open_live_thread(process->pid, status)) < 0)
        return "it has ended, or is a thread of the kernel";
    read_ids(process, status);
    process->threads = strtoul(field(status, "\nThreads:\t"), NULL, 10);
    return NULL;
}

const char *inspect_take_hold(struct inspected *process) {
    const char *failure = open_folder(process);
    if (!failure)
        process->memory = openat(process->folder, "mem", O_RDONLY | O_CLOEXEC);
    return failure;
}

void inspect_let_go(struct inspected *process) {
    os_close(process->memory);
    os_close(process->folder);
    process->memory = process->folder = -1;
}

static const char *open_with(struct inspected *process, pid_t pid, const char *list) {
    *process = (struct inspected){.pid = pid, .folder = -1, .memory = -1};
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/comm", pid);
    if (!read_text(AT_FDCWD, path, process->name, sizeof process->name))
        return "there is no such process";
    process->name[strlen(process->name) - 1] = '\0'; // the newline
    const char *failure = open_folder(process);
    return failure ? failure : read_regions(process, list);
}

const char *inspect_open(struct inspected *process, pid_t pid) {
    const char *failure = open_with(process, pid, "smaps");
    process->descriptors = count_descriptors(process->folder);
    inspect_let_go(process);
    return failure;
}

const char *inspect_open_maps(struct inspected *process, pid_t pid) {
    return open_with(process, pid, "maps");
}

void inspect_close(struct inspected *process) {
    for (size_t i = 0; i < process->region_count; i++)
        free(process->regions[i].path);
    free(process->regions);
    inspect_let_go(process);
}

uint64_t inspect_resident(const struct inspected *process, enum region_use use) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < process->region_count; i++)
        bytes += process->regions[i].use == use ? process->regions[i].resident : 0;
    return bytes;
}

bool inspect_has_code_of(const struct inspected *process, const char *name) {
    for (const struct region *region = process->regions; region < process->regions + process->region_count; region++)
        if (region->executable && strncmp(basename(region->path), name, strlen(name)) == 0)
            return true;
    return false;
}

bool inspect_has_setting(const struct inspected *process, const char *setting) {
    char path[64], *entry = NULL;
    snprintf(path, sizeof path, "/proc/%d/environ", process->pid);
    FILE *file = fopen(path, "re");
    bool found = false;
    for (size_t size = 0; file && !found && getdelim(&entry, &size, '\0', file) > 0;)
        found = strcmp(entry, setting) == 0;
    free(entry);
    if (file)
        fclose(file);
    return found;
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

bool inspect_signal(pid_t pid, int signal, int cookie, const void *payload) {
    siginfo_t info = {.si_signo = signal, .si_errno = cookie, .si_code = SI_TIMER};
    memcpy((char *)&info + offsetof(siginfo_t, si_pid), payload, SIGNAL_PAYLOAD_BYTES);
    return syscall(SYS_rt_sigqueueinfo, pid, signal, &info) == 0;
}
