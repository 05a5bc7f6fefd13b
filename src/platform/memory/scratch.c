#include "platform/memory/scratch.h"

#include "platform/arch/cpu.h"
#include "platform/memory/memory.h"
#include "platform/memory/pagemap.h"
#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/uio.h>

// One part in this many of a disk is left to others.
enum { RESERVE_DIVISOR = 10 };

static const char no_descriptor[] = "no descriptor is left";

const char *scratch_obstacle(size_t size) {
    static const long calls[] = {SYS_prctl, SYS_statfs, SYS_pwrite64, SYS_fdatasync, SYS_fadvise64, SYS_msync};
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++)
        if (!filter_allows(calls[i]))
            return "a seccomp filter forbids writing files";
    if (SYS_CALL(SYS_prctl, PR_GET_DUMPABLE) != 1)
        return "the process is not dumpable, so its memory is not written out";
    if (lines_number("/proc/thread-self/status", "VmPin:") > 0)
        return "some of the process's memory is pinned for a device";
    // A worker could still write a file, but no pause could see which of its pages have been touched.
    if (pagemap_lacked_descriptor())
        return no_descriptor;
    return scratch_size_limit() < size ? "the limit on file size is too low" : NULL;
}

size_t scratch_size_limit(void) {
    struct rlimit limit = {0, 0};
    SYS_CALL(SYS_prlimit64, 0, RLIMIT_FSIZE, NULL, &limit);
    return limit.rlim_cur;
}

static size_t soft_limit(int resource) {
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    SYS_CALL(SYS_prlimit64, 0, resource, NULL, &limit);
    return limit.rlim_cur;
}

size_t scratch_mapping_limit(void) {
    // With overcommit turned off, every process's private mappings come out of one allowance, of which we take little.
    const size_t without_overcommit = (size_t)1 << 30;
    char mode[2];
    size_t limit = soft_limit(RLIMIT_AS) < soft_limit(RLIMIT_DATA) ? soft_limit(RLIMIT_AS) : soft_limit(RLIMIT_DATA);
    bool strict = os_read_text("/proc/sys/vm/overcommit_memory", mode, sizeof mode) && mode[0] == '2';
    return strict && limit > without_overcommit ? without_overcommit : limit;
}

// Memory would gain nothing from the first three. The others can fail to give a page back, which kills the program.
static bool is_local_disk(unsigned long type) {
    static const uint32_t others[] = {
        0x01021994, 0x858458f6, 0x958458f6,             // tmpfs, ramfs, hugetlbfs
        0x00006969, 0xff534d42, 0xfe534d42, 0x00c36400, // NFS, CIFS, SMB2, Ceph
        0x01021997, 0x65735546, 0x5346414f, 0x0bd00bd0, // 9p, FUSE, AFS, Lustre
    };
    for (size_t i = 0; i < sizeof others / sizeof *others; i++)
        if ((uint32_t)type == others[i])
            return false;
    return true;
}

static const char *explain(long result) {
    switch (-result) {
    case ENOENT:
    case ENOTDIR:
        return "the directory does not exist";
    case EROFS:
        return "the disk is read-only";
    case EACCES:
    case EPERM:
        return "the directory may not be written";
    case ENOSPC:
    case EDQUOT:
        return "the disk is full";
    case EMFILE:
    case ENFILE:
        return no_descriptor;
    case EFBIG:
        return "the limit on file size is too low";
    case ENOMEM:
        return "no address space is left";
    case EOPNOTSUPP:
    case EISDIR:
        return "the file system has no files without names";
    default:
        return "the disk reports an error";
    }
}

const char *scratch_directory_obstacle(const char *directory, size_t size) {
    struct statfs disk = {0};
    long result = SYS_CALL(SYS_statfs, directory, &disk);
    if (result != 0)
        return explain(result);
    if (!is_local_disk((unsigned long)disk.f_type) || disk.f_bsize <= 0)
        return "the directory is not on a local disk";
    if (disk.f_flags & ST_RDONLY)
        return explain(-EROFS);
    bool roomy = disk.f_bavail > disk.f_blocks / RESERVE_DIVISOR + size / (size_t)disk.f_bsize;
    return roomy ? NULL : "less than a tenth of the disk is free";
}

bool scratch_is_forbidden(uintptr_t address, size_t size) {
    // On Linux this does nothing but fail, with EBUSY, where a page is locked.
    return !filter_allows(SYS_msync) || SYS_CALL(SYS_msync, address, size, MS_ASYNC | MS_INVALIDATE) != 0;
}

bool scratch_is_unmapped(uintptr_t page) {
    uint8_t resident;
    return SYS_CALL(SYS_mincore, page, PAGE_BYTES, &resident) == -ENOMEM;
}

const char *scratch_create(struct scratch *file, const char *directory, size_t size) {
    // O_EXCL keeps it from ever being given a name.
    long fd = SYS_CALL(SYS_openat, AT_FDCWD, directory, O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
    if (fd < 0)
        return explain(fd);
    // The page cache would cost a second copy, and count against a cgroup until it was written.
    *file = (struct scratch){(int)fd, SYS_CALL(SYS_fcntl, fd, F_SETFL, O_DIRECT) == 0};
    long result = SYS_CALL(SYS_ftruncate, fd, size);
    if (result != 0)
        os_close(file->fd);
    return result == 0 ? NULL : explain(result);
}

const char *scratch_write(struct scratch *file, const void *bytes, size_t size, size_t offset) {
    for (size_t done = 0; done < size;) {
        long result = SYS_CALL(SYS_pwrite64, file->fd, (const char *)bytes + done, size - done, offset + done);
        if (result == -EINVAL && file->direct && SYS_CALL(SYS_fcntl, file->fd, F_SETFL, 0) == 0)
            file->direct = false; // the disk's sectors are bigger than a page
        else if (result <= 0)
            return explain(result);
        else
            done += (size_t)result;
    }
    return NULL;
}

const char *scratch_map(struct scratch *file, size_t size, uintptr_t *address) {
    long result = SYS_CALL(SYS_mmap, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE, file->fd, 0);
    if (sys_failed(result))
        return explain(result);
    *address = (uintptr_t)result;
    SYS_CALL(SYS_madvise, result, size, MADV_RANDOM);
    // A collapse that came late would read all of the file back, which would look like the program's doing.
    memory_avoid_huge_pages(*address, size);
    return NULL;
}

const char *scratch_close(struct scratch *file) {
    long result = file->direct ? 0 : SYS_CALL(SYS_fdatasync, file->fd);
    SYS_CALL(SYS_fadvise64, file->fd, 0, 0, POSIX_FADV_DONTNEED);
    os_close(file->fd);
    return result == 0 ? NULL : explain(result);
}

bool scratch_read_memory(void *to, uintptr_t from, size_t size) {
    struct iovec local = {to, size};
    struct iovec remote = {(void *)from, size};
    long count = SYS_CALL(SYS_process_vm_readv, os_thread_id(), &local, 1, &remote, 1, 0);
    if (count == -EPERM || count == -ENOSYS) {
        int memory = os_open("/proc/thread-self/mem");
        count = SYS_CALL(SYS_pread64, memory, to, size, from);
        os_close(memory);
    }
    return count == (long)size;
}

bool scratch_move(uintptr_t from, uintptr_t to, size_t size) {
    return SYS_CALL(SYS_mremap, from, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, to) == (long)to;
}

uintptr_t scratch_map_again(uintptr_t page) {
    long result = SYS_CALL(SYS_mremap, page, PAGE_BYTES, PAGE_BYTES, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, 0);
    return sys_failed(result) ? 0 : (uintptr_t)result;
}

void scratch_prefetch(uintptr_t address, size_t size) {
    SYS_CALL(SYS_madvise, address, size, MADV_WILLNEED);
}
