#include "platform/limits/cgroup.h"

#include "platform/memory/memory.h"
#include "platform/os.h"

#include <string.h>

enum { PATH_BYTES = 512, LIST_BYTES = 2048 };

static size_t read_limit(const char *path) {
    char text[20]; // too short for a number that overflows
    if (!os_read_text(path, text, sizeof text) || text[0] < '0' || text[0] > '9')
        return SIZE_MAX;
    size_t limit = 0;
    for (const char *digit = text; *digit >= '0' && *digit <= '9'; digit++)
        limit = limit * 10 + (size_t)(*digit - '0');
    return limit;
}

// The least value of `file` in the group and its ancestors. In a container only the top of them may be mounted.
static size_t least_limit(const char *mount, const char *group, const char *file) {
    char path[PATH_BYTES];
    size_t top = strlen(mount);
    size_t length = top + strcspn(group, "\n");
    size_t least = SIZE_MAX;
    if (length + strlen(file) >= sizeof path)
        length = top;
    memcpy(path, mount, top + 1);
    memcpy(path + top, group, length - top);
    for (;;) {
        memcpy(path + length, file, strlen(file) + 1);
        size_t limit = read_limit(path);
        least = limit < least ? limit : least;
        if (length == top)
            return least;
        do
            length--;
        while (length > top && path[length] != '/');
    }
}

// The group in the line whose controllers include this one, or NULL. Version 2's line has none, and answers to "".
static const char *group_of(const char *list, const char *controller) {
    for (const char *line = list; *line; line += strcspn(line, "\n"), line += *line == '\n') {
        bool found = false;
        const char *at = line + strcspn(line, ":\n");
        for (bool first = true; *at == (first ? ':' : ','); first = false) {
            size_t length = strcspn(++at, ",:\n");
            found = found || (length == strlen(controller) && memcmp(at, controller, length) == 0);
            at += length;
        }
        if (found && *at == ':')
            return at + 1;
    }
    return NULL;
}

size_t cgroup_limit(const char *list, const char *version_1_mount, const char *version_2_mount) {
    const char *group = group_of(list, "memory");
    if (group)
        return least_limit(version_1_mount, group, "/memory.limit_in_bytes");
    group = group_of(list, "");
    if (!group)
        return SIZE_MAX;
    size_t hard = least_limit(version_2_mount, group, "/memory.max");
    size_t soft = least_limit(version_2_mount, group, "/memory.high");
    return soft < hard ? soft : hard;
}

size_t memory_cgroup_limit(void) {
    char list[LIST_BYTES];
    if (!os_read_text("/proc/self/cgroup", list, sizeof list))
        return SIZE_MAX;
    return cgroup_limit(list, "/sys/fs/cgroup/memory", "/sys/fs/cgroup");
}
