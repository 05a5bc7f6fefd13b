// Other processes, as /proc shows them. For the reporter and the command: this uses stdio.
#ifndef GLEANER_INSPECT_PROCESSES_H
#define GLEANER_INSPECT_PROCESSES_H

#include "findings/channel.h"

#include <limits.h>

// Formats that take a pid.
#define PROCESS_ROOT "/proc/%u/root"
#define PROCESS_EXECUTABLE "/proc/%u/exe"

// The kernel's limit on pid_max.
enum { PROCESS_ID_LIMIT = 1 << 22 };
// The most processes of one family that are looked at.
enum { FAMILY_LIMIT = 1 << 14 };

// True of a zombie too.
bool process_has_ended(pid_t pid);
// Milliseconds since it was forked; INT64_MAX if there is no such process.
int64_t process_age_ms(pid_t pid);
// The kernel's name for it: at first the start of the last part of the path that it was run by. "" if it is gone.
void process_name(pid_t pid, char name[PATH_MAX]);
bool process_is_named(pid_t pid, const char *name);
bool process_executable(pid_t pid, char path[PATH_MAX]);

// Whether it is a copy that `original` has made of itself for a check or a collection. The lists pass those over.
bool process_is_copy_of(pid_t pid, pid_t original);
bool process_has_copy(pid_t pid);
// Lists a process and its descendants, and returns their number.
size_t process_family(pid_t ancestor, pid_t *family, size_t limit);
void process_each_child(pid_t parent, void (*visit)(pid_t child, void *context), void *context);

// Whether it is under a seccomp filter that this process is not, with no sign that the filter lets it fork. One that
// kills for a fork is a mistake under Gleaner, but being asked must not be what brings that to light.
bool process_may_die_of_fork(pid_t pid);

// Sends a descriptor for /proc.
void processes_lend_folder(int socket);
// Opens the file behind one of this process's descriptors afresh. -1 on failure.
int process_reopen(int descriptor, int flags);

// Why the process cannot be asked for a live check, or NULL. The request would kill one that does not expect it.
const char *process_watch_obstacle(pid_t pid);
bool process_request(pid_t pid, int cookie, struct check_request request);

#endif
