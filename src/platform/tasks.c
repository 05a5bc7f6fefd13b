#include "platform/tasks.h"

#include "platform/lines.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#define TASKS "/proc/self/task/"

static unsigned long long decimal(const char *text) {
    unsigned long long value = 0;
    for (; *text >= '0' && *text <= '9'; text++)
        value = value * 10 + (unsigned)(*text - '0');
    return value;
}

bool tasks_each(bool (*visit)(int id)) {
    int fd = os_open(TASKS);
    if (fd < 0)
        return false;
    _Alignas(struct dirent64) char buffer[1024] = {0};
    long length = 0;
    bool going = true;
    while (going && (length = SYS_CALL(SYS_getdents64, fd, buffer, sizeof buffer)) > 0) {
        for (long at = 0; going && at < length;) {
            const struct dirent64 *entry = (const void *)(buffer + at);
            going = entry->d_name[0] == '.' || visit((int)decimal(entry->d_name));
            at += entry->d_reclen;
        }
    }
    os_close(fd);
    return going && length == 0;
}

unsigned tasks_count(void) {
    struct stat status = {0};
    if (SYS_CALL(SYS_newfstatat, AT_FDCWD, TASKS, &status, 0) != 0 || status.st_nlink < 3)
        return 0;
    return (unsigned)status.st_nlink - 2;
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

// The text after "name:\t" in the thread's status file, or NULL.
static const char *status_field(int id, const char *name, char *text, size_t capacity) {
    char path[PROC_PATH_BYTES];
    const char *line = os_read_text(proc_path(path, TASKS, id, "/status"), text, capacity) ? strstr(text, name) : NULL;
    return line ? line + strlen(name) : NULL;
}

bool task_has_ended(int id) {
    if (!os_thread_exists(id))
        return true;
    char text[256];
    const char *state = id == os_process_id() ? status_field(id, "\nState:\t", text, sizeof text) : NULL;
    return state && *state == 'Z';
}

bool task_is_filtered(int id) {
    char text[2048];
    const char *mode = status_field(id, "\nSeccomp:\t", text, sizeof text);
    return !mode || *mode != '0';
}

// The count follows the mode, where the kernel gives one.
static void find_filters(const char *line, void *count) {
    uint64_t number;
    if (line_number_after(line, "Seccomp:", 10, &number))
        *(int *)count = number != 0;
    else if (line_number_after(line, "Seccomp_filters:", 10, &number))
        *(int *)count = (int)number;
}

int task_filter_count(void) {
    int count = 0;
    return lines_each("/proc/thread-self/status", find_filters, &count) ? count : -1;
}

bool task_blocks_signal(int id, int signal) {
    enum { MASK_DIGITS = 16 };
    char text[2048];
    const char *mask = status_field(id, "\nSigBlk:\t", text, sizeof text);
    if (!mask || strlen(mask) < MASK_DIGITS)
        return false;
    char digit = mask[MASK_DIGITS - 1 - (signal - 1) / 4];
    return (digit <= '9' ? digit - '0' : digit - 'a' + 10) >> ((signal - 1) % 4) & 1;
}
