// Other processes, as /proc shows them. For the reporter: this uses stdio.
#ifndef GLEANER_PLATFORM_PROCESSES_H
#define GLEANER_PLATFORM_PROCESSES_H

#include "platform/channel.h"

// Formats that take a pid.
#define PROCESS_ROOT "/proc/%u/root"
#define PROCESS_EXECUTABLE "/proc/%u/exe"

// 0 if there is no such process.
pid_t process_parent(pid_t pid);
// True of the ancestor itself too.
bool process_descends(pid_t pid, pid_t ancestor);
bool process_is_named(pid_t pid, const char *name);
// Lists a process and its descendants, and returns their number.
size_t process_family(pid_t ancestor, pid_t *family, size_t limit);

// Why the process cannot be asked for a live check, or NULL. The request would kill one that does not expect it.
const char *process_watch_obstacle(pid_t pid);
bool process_request_check(pid_t pid, struct check_request request);

#endif
