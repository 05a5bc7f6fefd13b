// Runs a program and prints, as a figure, the most memory that it and its descendants had at one time. A page that
// several share counts once, as their proportional set sizes are summed.
//
//   summed_pss PROGRAM [ARG...]
//
// Each sample walks the program's page tables under a lock, so a run that is watched like this says nothing of stalls.
#include <dirent.h>
#include <errno.h>
#include <linux/kcmp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/workload.h"

enum { MOST_PROCESSES = 64, MICROSECONDS_BETWEEN_SAMPLES = 20000 };

// The number after `key` at the start of a line of the process's file, or 0.
static long read_number(pid_t process, const char *name, const char *key) {
    char line[256];
    (void)snprintf(line, sizeof line, "/proc/%d/%s", process, name);
    FILE *file = fopen(line, "re");
    long number = 0;
    while (file != NULL && number == 0 && fgets(line, sizeof line, file) != NULL)
        if (strncmp(line, key, strlen(key)) == 0)
            number = strtol(line + strlen(key), NULL, 10);
    if (file != NULL)
        (void)fclose(file);
    return number;
}

static bool is_descendant(pid_t process) {
    while (process > 1 && (process = (pid_t)read_number(process, "status", "PPid:")) != getpid())
        continue;
    return process == getpid();
}

// A process made with CLONE_VM shows its parent's memory as its own.
static bool shares_memory(pid_t process, const pid_t *others, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (syscall(SYS_kcmp, process, others[i], KCMP_VM, 0, 0) == 0)
            return true;
    return false;
}

// All are listed before any is read. Otherwise a parent could be read before a fork, and its copy after it.
static long sample_kilobytes(void) {
    pid_t processes[MOST_PROCESSES];
    size_t count = 0;
    DIR *folder = opendir("/proc");
    if (folder == NULL)
        fail("/proc");
    for (const struct dirent *entry; count < MOST_PROCESSES && (entry = readdir(folder)) != NULL;) {
        pid_t process = (pid_t)strtol(entry->d_name, NULL, 10);
        if (process != getpid() && is_descendant(process) && !shares_memory(process, processes, count))
            processes[count++] = process;
    }
    closedir(folder);
    long sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += read_number(processes[i], "smaps_rollup", "Pss:");
    return sum;
}

int main(int argc, char **argv) {
    errno = EINVAL;
    if (argc < 2)
        fail("usage: summed_pss PROGRAM [ARG...]");
    // An orphan then stays a descendant.
    prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
    pid_t child = fork();
    if (child == 0)
        execvp(argv[1], argv + 1);
    if (child <= 0)
        fail(argv[1]);
    long peak = 0;
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
        usleep(MICROSECONDS_BETWEEN_SAMPLES);
        long now = sample_kilobytes();
        peak = now > peak ? now : peak;
    }
    print_figure("summed_pss_mb", (double)peak / (double)KILOBYTE);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
