// Looking at another process through /proc, which does not interrupt it. For the command: this uses stdio.
#ifndef GLEANER_PLATFORM_INSPECT_H
#define GLEANER_PLATFORM_INSPECT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

// A range of addresses that the process has mapped.
struct region {
    uintptr_t begin, end;
    uint64_t offset, inode; // in the file; the inode is 0 if there is none
    bool executable, private_and_writable;
    size_t resident; // bytes
    char *path;
};

struct inspected {
    pid_t pid;
    pid_t own_pid; // as the process sees it, from inside its namespace
    char name[64];
    int folder; // in /proc, of a thread that has not ended
    int memory; // -1 where only a debugger may read it, as under Yama
    struct region *regions;
    size_t region_count;
};

// Returns NULL, or why the process cannot be looked at. The kernel shows it only to the same user and to root.
const char *inspect_open(struct inspected *process, pid_t pid);
void inspect_close(struct inspected *process);

bool inspect_read(const struct inspected *process, void *to, uintptr_t from, size_t size);
// Opens the file that a region maps. Returns -1 if it has been replaced or removed since.
int inspect_open_file(const struct inspected *process, const struct region *region);

// What os_now() returns in it. A container can have a clock of its own.
uint64_t inspect_now(const struct inspected *process);

// How things stand at this moment.
struct readiness {
    bool ended, stopped, has_threads;
    bool handles_signal, signal_is_pending;
    bool has_seccomp_filter;
    bool has_more_filters; // than this process
};
struct readiness inspect_readiness(const struct inspected *process, int signal);

// Queues a signal that claims to come from a timer, so that exec discards it.
bool inspect_signal(const struct inspected *process, int signal, int cookie, uint32_t number, uint64_t value);

#endif
