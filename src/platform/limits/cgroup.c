#include "platform/limits/cgroup.h"

#include <string.h>

enum { LONGEST_NAME = 32 }; // of a group's file, with its slash and its null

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

static void append(struct cgroup *group, const char *text, size_t length) {
    memcpy(group->path + group->length, text, length);
    group->length += length;
}

bool cgroup_find(struct cgroup *group, const char *controller) {
    static const char mounts[] = "/sys/fs/cgroup";
    limit_file_read_groups(&group->file);
    const char *name = group_of(group->file.text, controller);
    group->is_version_2 = !name;
    if (!name && !(name = group_of(group->file.text, "")))
        return false;
    group->length = 0;
    append(group, mounts, strlen(mounts));
    if (!group->is_version_2) {
        append(group, "/", 1);
        append(group, controller, strlen(controller));
    }
    group->top = group->length;
    size_t length = strcspn(name, "\n");
    if (length > 1 && group->top + length + LONGEST_NAME <= sizeof group->path)
        append(group, name, length);
    return true;
}

bool cgroup_go_up(struct cgroup *group) {
    if (group->length == group->top)
        return false;
    do
        group->length--;
    while (group->length > group->top && group->path[group->length] != '/');
    return true;
}

size_t cgroup_read(struct cgroup *group, const char *name) {
    group->path[group->length] = '/';
    memcpy(group->path + group->length + 1, name, strlen(name) + 1);
    limit_file_read(&group->file, group->path);
    return limit_file_number(&group->file, "");
}
