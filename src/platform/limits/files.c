#include "platform/limits/files.h"

#include "platform/arch/cpu.h"
#include "platform/os.h"
#include "platform/process/descriptor.h"
#include "platform/sys.h"

#include <string.h>

// Enough for a service five groups deep. The program's descriptors are not ours to use up.
enum { MOST_KEPT = 32, PATH_BYTES = 256 };

// Files are only added: the first `count` may be read by any thread.
static struct {
    int keeper; // the thread whose reads are being kept, or 0
    unsigned count;
    struct kept_file {
        struct kept_descriptor descriptor;
        char path[PATH_BYTES];
    } files[MOST_KEPT];
    // As text, since a descriptor would go on describing the process that opened it, which a daemon outlives.
    struct limit_file groups;
} kept;

static int kept_descriptor_for(const char *path) {
    for (unsigned i = __atomic_load_n(&kept.count, __ATOMIC_ACQUIRE); i-- > 0;)
        if (strcmp(kept.files[i].path, path) == 0)
            return descriptor_or(&kept.files[i].descriptor, -1);
    return -1;
}

static void keep_if_asked(int fd, const char *path) {
    int keeper = RELAXED_LOAD(kept.keeper);
    if (!keeper || keeper != os_thread_id() || kept.count == MOST_KEPT || strlen(path) >= PATH_BYTES)
        return;
    struct kept_file *file = &kept.files[kept.count];
    memcpy(file->path, path, strlen(path) + 1);
    if (descriptor_keep_copy(&file->descriptor, fd))
        __atomic_store_n(&kept.count, kept.count + 1, __ATOMIC_RELEASE);
}

// One read from the start, as the workers that inherit a kept descriptor share its offset.
static bool read_start(struct limit_file *file, int fd) {
    long length = fd < 0 ? fd : SYS_CALL(SYS_pread64, fd, file->text, sizeof file->text - 1, 0);
    file->text[length < 0 ? 0 : length] = '\0';
    return length > 0;
}

bool limit_file_read(struct limit_file *file, const char *path) {
    int fd = kept_descriptor_for(path);
    if (fd >= 0)
        return read_start(file, fd);
    fd = os_open(path);
    bool read = read_start(file, fd);
    if (read)
        keep_if_asked(fd, path);
    os_close(fd);
    return read;
}

size_t limit_file_number(const struct limit_file *file, const char *label) {
    const char *at = file->text;
    while (strncmp(at, label, strlen(label)) != 0) {
        if (!(at = strchr(at, '\n')))
            return SIZE_MAX;
        at++;
    }
    at += strlen(label);
    at += strspn(at, " ");
    if (*at < '0' || *at > '9')
        return SIZE_MAX;
    size_t number = 0;
    for (; *at >= '0' && *at <= '9'; at++)
        if (__builtin_mul_overflow(number, 10, &number) || __builtin_add_overflow(number, *at - '0', &number))
            return SIZE_MAX;
    return number;
}

bool limit_file_read_groups(struct limit_file *file) {
    // Version 1 lists a process in the root group once its first thread has ended.
    if (!os_read_text("/proc/thread-self/cgroup", file->text, sizeof file->text))
        *file = kept.groups;
    return file->text[0] != '\0';
}

void limit_files_keep(void (*reader)(void)) {
    struct limit_file groups;
    limit_file_read_groups(&groups);
    kept.groups = groups;
    RELAXED_STORE(kept.keeper, os_thread_id());
    reader();
    RELAXED_STORE(kept.keeper, 0);
}
