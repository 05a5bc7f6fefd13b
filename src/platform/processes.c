#include "platform/processes.h"

#include "platform/stop.h"

#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { LINE_SIZE = 256, GENERATION_LIMIT = 1000 };

// Copies the rest of the first line that has `key`, at its start unless `anywhere`. Sets errno to 0 if none has.
static bool find_line(pid_t pid, const char *file_name, const char *key, bool anywhere, char rest[LINE_SIZE]) {
    char line[LINE_SIZE];
    snprintf(line, sizeof line, "/proc/%d/%s", pid, file_name);
    FILE *file = fopen(line, "re");
    if (!file)
        return false;
    const char *found = NULL;
    while (!found && fgets(line, sizeof line, file))
        if ((found = strstr(line, key)) != line && !anywhere)
            found = NULL;
    if (found)
        snprintf(rest, LINE_SIZE, "%.*s", (int)strcspn(found + strlen(key), "\n"), found + strlen(key));
    fclose(file);
    errno = 0;
    return found;
}

pid_t process_parent(pid_t pid) {
    char text[LINE_SIZE];
    return find_line(pid, "status", "PPid:", false, text) ? (pid_t)strtol(text, NULL, 10) : 0;
}

bool process_descends(pid_t pid, pid_t ancestor) {
    for (int i = 0; i < GENERATION_LIMIT && pid && pid != ancestor; i++)
        pid = process_parent(pid);
    return pid == ancestor;
}

bool process_is_named(pid_t pid, const char *name) {
    char text[LINE_SIZE];
    return find_line(pid, "status", "Name:\t", false, text) && strcmp(text, name) == 0;
}

size_t process_family(pid_t ancestor, pid_t *family, size_t limit) {
    size_t count = 0;
    DIR *folder = opendir("/proc");
    for (struct dirent *entry; folder && count < limit && (entry = readdir(folder));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (pid && process_descends(pid, ancestor))
            family[count++] = pid;
    }
    if (folder)
        closedir(folder);
    return count;
}

const char *process_watch_obstacle(pid_t pid) {
    static const char unwatched[] = "it was not started under gleaner leaks";
    char text[LINE_SIZE];
    if (kill(pid, 0) != 0)
        return errno == EPERM ? "it belongs to another user" : "there is no such process";
    if (!find_line(pid, "maps", "/memfd:" WATCHED_MAPPING " ", true, text))
        return errno ? "its mappings cannot be read; if it has changed user, ask as root" : unwatched;
    bool caught =
        find_line(pid, "status", "SigCgt:", false, text) && strtoull(text, NULL, 16) >> (STOP_SIGNAL_RESERVED - 1) & 1;
    return caught ? NULL : unwatched;
}

bool process_request_check(pid_t pid, struct check_request request) {
    // Like a request to stop, it claims to come from a timer, so that exec discards it.
    siginfo_t info = {.si_signo = STOP_SIGNAL_RESERVED, .si_errno = CHECK_REQUEST_COOKIE, .si_code = SI_TIMER};
    info.si_pid = (pid_t)request.number;
    info.si_value.sival_ptr = (void *)request.name;
    return syscall(SYS_rt_sigqueueinfo, pid, STOP_SIGNAL_RESERVED, &info) == 0;
}
