#include "platform/proc/kept_files.h"

#include "platform/arch/cpu.h"
#include "platform/os.h"
#include "platform/process/descriptor.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/vfs.h>

enum { PAGEMAP, FILES = 6 };
static const char names[FILES][8] = {[PAGEMAP] = "pagemap", "maps", "smaps", "stat", "statm", "status"};

// A file is filled in before its `process` is set, so any thread may read it.
static struct {
    struct {
        int process; // that it describes, or 0
        struct kept_descriptor descriptor;
    } files[FILES];
    bool was_chrooted, distrusts_paths; // set before and after the first chroot
    bool jailed;                        // /proc was out of sight after the last chroot
} kept;

static int open_plainly(const char *path) {
    return (int)SYS_CALL(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
}

static int descriptor_of(int file) {
    int process = __atomic_load_n(&kept.files[file].process, __ATOMIC_ACQUIRE);
    return process && process == os_process_id() ? descriptor_or(&kept.files[file].descriptor, -1) : -1;
}

// Whoever can write in a jail could put a false list of mappings there.
static int open_if_genuine(const char *path) {
    int fd = open_plainly(path);
    struct statfs system = {0};
    if (fd < 0 || !RELAXED_LOAD(kept.distrusts_paths) ||
        (filter_is_known_to_allow(SYS_fstatfs) && SYS_CALL(SYS_fstatfs, fd, &system) == 0 &&
         system.f_type == PROC_SUPER_MAGIC))
        return fd;
    os_close(fd);
    return -ENOENT;
}

int kept_files_open(const char *path) {
    static const char process[] = "/proc/self/", thread[] = "/proc/thread-self/";
    const char *name = strncmp(path, process, strlen(process)) == 0 ? path + strlen(process)
                       : strncmp(path, thread, strlen(thread)) == 0 ? path + strlen(thread)
                                                                    : "";
    for (int file = 0; file < FILES; file++) {
        int fd = strcmp(name, names[file]) == 0 ? descriptor_of(file) : -1;
        if (fd >= 0)
            return (int)SYS_CALL(SYS_fcntl, fd, F_DUPFD_CLOEXEC, 0);
    }
    return open_if_genuine(path);
}

// If an administrator opens the page tables, they show physical addresses to whoever reads them later. So this thread
// lays that capability aside meanwhile.
static int open_as_anyone(const char *path) {
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {{0}}, lesser[_LINUX_CAPABILITY_U32S_3];
    if (!filter_allows(SYS_capget) || SYS_CALL(SYS_capget, &header, held) != 0)
        return -EPERM;
    if (!(held[0].effective & CAP_TO_MASK(CAP_SYS_ADMIN)))
        return open_if_genuine(path);
    memcpy(lesser, held, sizeof lesser);
    lesser[0].effective &= ~CAP_TO_MASK(CAP_SYS_ADMIN);
    if (!filter_allows(SYS_capset))
        return -EPERM;
    uint64_t signals = os_block_signals();
    int fd = SYS_CALL(SYS_capset, &header, lesser) == 0 ? open_if_genuine(path) : -EPERM;
    SYS_CALL(SYS_capset, &header, held);
    os_restore_signals(signals);
    return fd;
}

static void drop(int file) {
    if (__atomic_exchange_n(&kept.files[file].process, 0, __ATOMIC_ACQ_REL))
        descriptor_drop(&kept.files[file].descriptor);
}

// Through /proc/self, as the thread that asks may end.
static void keep(int file) {
    if (descriptor_of(file) >= 0)
        return;
    drop(file);
    char path[sizeof "/proc/self/" + sizeof *names];
    stpcpy(stpcpy(path, "/proc/self/"), names[file]);
    int fd = file == PAGEMAP ? open_as_anyone(path) : open_if_genuine(path);
    if (fd >= 0 && descriptor_keep_copy(&kept.files[file].descriptor, fd))
        __atomic_store_n(&kept.files[file].process, os_process_id(), __ATOMIC_RELEASE);
    os_close(fd);
}

void kept_files_before_chroot(void) {
    // The answer may take a trial, which reads /proc, and so must be known before it is needed to do that.
    (void)filter_allows(SYS_fstatfs);
    RELAXED_STORE(kept.was_chrooted, true);
    for (int file = 0; file < FILES; file++)
        keep(file);
}

void kept_files_after_chroot(void) {
    RELAXED_STORE(kept.distrusts_paths, true);
    int fd = open_if_genuine("/proc/self/maps");
    os_close(fd);
    RELAXED_STORE(kept.jailed, fd < 0);
    for (int file = PAGEMAP + 1; fd >= 0 && file < FILES; file++)
        drop(file);
}

void kept_files_keep_pagemap(void) {
    keep(PAGEMAP);
}

void kept_files_after_fork(void) {
    for (int file = 0; file < FILES; file++)
        drop(file);
}

bool kept_files_replace_proc(void) {
    return RELAXED_LOAD(kept.jailed) && os_proc_directory < 0;
}

bool kept_files_are_open(void) {
    return RELAXED_LOAD(kept.was_chrooted);
}
