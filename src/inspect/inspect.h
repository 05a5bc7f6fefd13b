// Looking at another process through /proc, which does not interrupt it. For the command: this uses stdio.
#ifndef GLEANER_INSPECT_INSPECT_H
#define GLEANER_INSPECT_INSPECT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

enum region_use {
    REGION_ANONYMOUS, // shared memory too
    REGION_STACK,     // the main thread's, or anonymous memory just above a guard, as libc makes it for the others
    REGION_FILE,
};

// A range of addresses that the process has mapped.
struct region {
    uintptr_t begin, end;
    uint64_t offset, inode; // in the file; the inode is 0 if there is none
    bool executable, private_and_writable, inaccessible;
    enum region_use use;
    size_t resident, pss; // bytes
    char *path;
};

struct inspected {
    pid_t pid;
    pid_t own_pid; // as the process sees it, from inside its namespace
    char name[64];
    int folder; // in /proc, of a thread that has not ended
    int memory; // -1 where only a debugger may read it, as under Yama
    size_t threads, descriptors;
    struct region *regions;
    size_t region_count;
};

// Returns NULL, or why the process cannot be looked at. The kernel shows it only to the same user and to root.
const char *inspect_open(struct inspected *process, pid_t pid);
// The same without the sizes of its regions, which cost the kernel a walk of the page tables.
const char *inspect_open_maps(struct inspected *process, pid_t pid);
void inspect_close(struct inspected *process);
// Its memory and its files can be read only between these two: a big family would take too many descriptors at once.
const char *inspect_take_hold(struct inspected *process);
void inspect_let_go(struct inspected *process);

// The bytes in its regions of one use.
uint64_t inspect_resident(const struct inspected *process, enum region_use use);
// Whether it runs an executable or a library whose file name begins like this.
bool inspect_has_code_of(const struct inspected *process, const char *name);
// Whether it was started with this NAME=VALUE.
bool inspect_has_setting(const struct inspected *process, const char *setting);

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
struct readiness inspect_readiness(pid_t pid, int signal);

// Queues a signal that claims to come from a timer, so that exec discards it. `payload` has SIGNAL_PAYLOAD_BYTES.
bool inspect_signal(pid_t pid, int signal, int cookie, const void *payload);

#endif
