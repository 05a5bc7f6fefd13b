// Walks from this process's cgroup up through its ancestors, in either version of cgroups.
#ifndef GLEANER_PLATFORM_LIMITS_CGROUP_H
#define GLEANER_PLATFORM_LIMITS_CGROUP_H

#include "platform/limits/files.h"

struct cgroup {
    bool is_version_2;
    size_t length, top; // of the group's folder in `path`, and of the mount point
    char path[512];
    struct limit_file file; // the last that was read
};

// Begins at the process's own group under a controller such as "memory". False if it has none.
bool cgroup_find(struct cgroup *group, const char *controller);
// False at the top. In a container only the top may be mounted, so any group below it may have no files.
bool cgroup_go_up(struct cgroup *group);
// Reads one of the group's files, and returns the number that it begins with, as limit_file_number does.
size_t cgroup_read(struct cgroup *group, const char *name);

#endif
