// Finds the memory limit that a container or a service manager has set.
#ifndef GLEANER_PLATFORM_CGROUP_H
#define GLEANER_PLATFORM_CGROUP_H

#include <stddef.h>

// What memory_cgroup_limit does with the text of /proc/self/cgroup. The mounts are short paths.
size_t cgroup_limit(const char *list, const char *version_1_mount, const char *version_2_mount);

#endif
