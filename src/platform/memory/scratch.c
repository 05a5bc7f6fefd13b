#include "platform/memory/scratch.h"

#include "platform/arch/cpu.h"
#include "platform/lock.h"
#include "platform/memory/memory.h"
#include "platform/memory/pagemap.h"
#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/uio.h>

// One part in this many of a disk is left to others. Writing stops short of that by the second, but by no more than
// the third, so that several processes which each saw room a moment ago do not take the disk below it.
enum { RESERVE_DIVISOR = 10, CLEARANCE_DIVISOR = 20, MOST_CLEARANCE = 256 << 20 };
enum { USUAL_MOST_MAPPINGS = 65530, ADVICE_COLD = 20 };

// Between two looks at whether a page has been read: about what a quick disk takes.
enum { FETCH_LOOK_NS = 50000 };

static long first_owner = -1; // of a file
static const char no_descriptor[] = "no descriptor is left";

static size_t soft_limit(int resource) {
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    SYS_CALL(SYS_prlimit64, 0, resource, NULL, &limit);
    return limit.rlim_cur;
}

const char *scratch_obstacle(bool even_if_undumpable) {
    static const long calls[] = {SYS_prctl,     SYS_fstatfs,   SYS_ftruncate, SYS_pwrite64, SYS_fdatasync,
                                 SYS_fadvise64, SYS_fallocate, SYS_unlinkat,  SYS_munlock,  SYS_msync};
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++)
        if (!filter_allows(calls[i]))
            return "a seccomp filter forbids writing files";
    // These are wanted where no trial can be made: in a helper, and once no process can be started.
    (void)filter_allows(SYS_pipe2);
    (void)filter_allows(SYS_mincore);
    if (!even_if_undumpable && SYS_CALL(SYS_prctl, PR_GET_DUMPABLE) != 1)
        return "the process is not dumpable, so its memory is not written out";
    // A helper could still write a file, but no pause could see which of its pages have been touched.
    if (pagemap_lacked_descriptor())
        return no_descriptor;
    return scratch_size_limit() < HUGE_PAGE_BYTES ? "the limit on file size is too low" : NULL;
}

bool scratch_has_pins(void) {
    return lines_number("/proc/thread-self/status", "VmPin:") > 0;
}

size_t scratch_size_limit(void) {
    return soft_limit(RLIMIT_FSIZE);
}

size_t scratch_most_mappings(void) {
    size_t most = lines_number("/proc/sys/vm/max_map_count", "");
    return most ? most : USUAL_MOST_MAPPINGS;
}

bool scratch_is_locked(uintptr_t address, size_t size) {
    // On Linux this does nothing but fail, with EBUSY, where a page is locked.
    return !filter_allows(SYS_msync) || SYS_CALL(SYS_msync, address, size, MS_ASYNC | MS_INVALIDATE) != 0;
}

size_t scratch_mapping_limit(void) {
    // With overcommit turned off, every process's private mappings come out of one allowance, of which we take little.
    const size_t without_overcommit = (size_t)1 << 30;
    char mode[2];
    size_t limit = soft_limit(RLIMIT_AS) < soft_limit(RLIMIT_DATA) ? soft_limit(RLIMIT_AS) : soft_limit(RLIMIT_DATA);
    bool strict = os_read_text("/proc/sys/vm/overcommit_memory", mode, sizeof mode) && mode[0] == '2';
    return strict && limit > without_overcommit ? without_overcommit : limit;
}

// Memory would gain nothing from the first three. The last two have no holes. The others can fail to give a page back,
// which kills the program.
static bool is_local_disk(unsigned long type) {
    static const uint32_t others[] = {
        0x01021994, 0x858458f6, 0x958458f6,             // tmpfs, ramfs, hugetlbfs
        0x00006969, 0xff534d42, 0xfe534d42, 0x00c36400, // NFS, CIFS, SMB2, Ceph
        0x01021997, 0x65735546, 0x5346414f, 0x0bd00bd0, // 9p, FUSE, AFS, Lustre
        0x00004d44, 0x2011bab0,                         // FAT, exFAT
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
    case EAGAIN:
        return "the limit on locked memory is too low";
    case ENOMEM:
        return "no address space is left";
    default:
        return "the disk reports an error";
    }
}

static const char not_local[] = "the directory is not on a local disk";

static const char *judge(long result, const struct statfs *disk, size_t size, size_t *room) {
    if (result != 0)
        return explain(result);
    if (!is_local_disk((unsigned long)disk->f_type) || disk->f_bsize <= 0)
        return not_local;
    if (disk->f_flags & ST_RDONLY)
        return explain(-EROFS);
    size_t total = disk->f_blocks * (size_t)disk->f_bsize, available = disk->f_bavail * (size_t)disk->f_bsize;
    size_t clearance = total / CLEARANCE_DIVISOR < MOST_CLEARANCE ? total / CLEARANCE_DIVISOR : MOST_CLEARANCE;
    size_t reserve = total / RESERVE_DIVISOR + clearance;
    *room = available > reserve ? available - reserve : 0;
    return *room > size ? NULL : "less than a tenth of the disk is free";
}

const char *scratch_directory_obstacle(const char *directory) {
    struct statfs disk = {0};
    long result = filter_allows(SYS_statfs) ? SYS_CALL(SYS_statfs, directory, &disk) : -EPERM;
    return judge(result, &disk, HUGE_PAGE_BYTES, &(size_t){0});
}

// An overlay does not say what its upper layer is. But only a disk can tell where a file's blocks lie.
const char *scratch_check_room(const struct scratch *file, size_t size, size_t *room) {
    struct statfs disk = {0};
    long result = SYS_CALL(SYS_fstatfs, file->fd, &disk);
    if (result == 0 && disk.f_type == OVERLAYFS_SUPER_MAGIC && !file->size &&
        SYS_CALL(SYS_ioctl, file->fd, FS_IOC_FIEMAP, &(struct fiemap){.fm_length = PAGE_BYTES}) == -EOPNOTSUPP)
        return not_local;
    return judge(result, &disk, size, room);
}

// For a file system with no O_TMPFILE, as overlayfs was before Linux 6.10. The name is like those that the kernel
// shows.
static long create_and_unlink(const char *directory) {
    char name[24] = "#";
    uint64_t number = os_random();
    for (char *digit = name + 1; number; number /= 10)
        *digit++ = (char)('0' + number % 10);
    long folder = SYS_CALL(SYS_openat, AT_FDCWD, directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return folder;
    long fd = SYS_CALL(SYS_openat, folder, name, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
    long result = fd < 0 ? fd : SYS_CALL(SYS_unlinkat, folder, name, 0);
    os_close((int)folder);
    if (result < 0)
        os_close((int)fd);
    return result < 0 ? result : fd;
}

const char *scratch_create(struct scratch *file, const char *directory) {
    // O_EXCL keeps it from ever being given a name.
    long fd = SYS_CALL(SYS_openat, AT_FDCWD, directory, O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
    if (fd == -EOPNOTSUPP)
        fd = create_and_unlink(directory);
    if (fd < 0)
        return explain(fd);
    if (RELAXED_LOAD(first_owner) < 0)
        RELAXED_STORE(first_owner, SYS_CALL(SYS_geteuid));
    // The page cache would cost a second copy, and count against a cgroup until it was written.
    *file = (struct scratch){.fd = (int)fd, .direct = SYS_CALL(SYS_fcntl, fd, F_SETFL, O_DIRECT) == 0};
    return NULL;
}

const char *scratch_extend(struct scratch *file, size_t size) {
    long result = size > file->size ? SYS_CALL(SYS_ftruncate, file->fd, size) : 0;
    if (result == 0 && size > file->size)
        file->size = size;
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

void scratch_discard(const struct scratch *file, size_t offset, size_t size) {
    SYS_CALL(SYS_fallocate, file->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset, size);
}

const char *scratch_flush(const struct scratch *file) {
    long result = file->direct ? 0 : SYS_CALL(SYS_fdatasync, file->fd);
    SYS_CALL(SYS_fadvise64, file->fd, 0, 0, POSIX_FADV_DONTNEED);
    return result == 0 ? NULL : explain(result);
}

// After mlockall(MCL_FUTURE), a mapping that could be touched would be read in at once.
static const char *map_unlocked(const struct scratch *file, size_t offset, size_t size, uintptr_t *address) {
    long result = SYS_CALL(SYS_mmap, 0, size, PROT_NONE, MAP_PRIVATE | MAP_NORESERVE, file->fd, offset);
    if (sys_failed(result))
        return explain(result);
    *address = (uintptr_t)result;
    SYS_CALL(SYS_munlock, result, size);
    SYS_CALL(SYS_madvise, result, size, MADV_DONTDUMP);
    return NULL;
}

const char *scratch_map_anchor(const struct scratch *file, uintptr_t *address) {
    return map_unlocked(file, 0, PAGE_BYTES, address);
}

const char *scratch_map(const struct scratch *file, size_t offset, size_t size, uintptr_t *address) {
    const char *failure = map_unlocked(file, offset, size, address);
    if (failure)
        return failure;
    SYS_CALL(SYS_madvise, *address, size, MADV_RANDOM);
    memory_avoid_huge_pages(*address, size);
    if (memory_protect(*address, size, ACCESS_READ | ACCESS_WRITE))
        return NULL;
    memory_unmap(*address, size);
    return explain(-ENOMEM);
}

void scratch_close(const struct scratch *file) {
    os_close(file->fd);
}

// Some filters forbid process_vm_readv. A write to a pipe fails as gently.
static bool read_through_pipe(char *to, uintptr_t from, size_t size) {
    int ends[2] = {-1, -1};
    long count = filter_allows(SYS_pipe2) ? SYS_CALL(SYS_pipe2, ends, O_CLOEXEC | O_NONBLOCK) : -EPERM;
    for (; size && count >= 0; to += count, from += (size_t)count, size -= (size_t)count)
        if ((count = SYS_CALL(SYS_write, ends[1], from, size)) <= 0 || SYS_CALL(SYS_read, ends[0], to, count) != count)
            break;
    os_close(ends[0]);
    os_close(ends[1]);
    return size == 0;
}

bool scratch_read_memory(void *to, uintptr_t from, size_t size) {
    struct iovec local = {to, size};
    struct iovec remote = {(void *)from, size};
    long count = SYS_CALL(SYS_process_vm_readv, os_thread_id(), &local, 1, &remote, 1, 0);
    return count == -EPERM || count == -ENOSYS ? read_through_pipe(to, from, size) : count == (long)size;
}

// mincore calls every page of another user's file resident.
bool scratch_fetch(uintptr_t address, size_t size, uint64_t deadline) {
    if (os_now() >= deadline || SYS_CALL(SYS_geteuid) != RELAXED_LOAD(first_owner) || !filter_allows(SYS_mincore))
        return false;
    SYS_CALL(SYS_madvise, address, size, MADV_WILLNEED);
    for (uintptr_t page = address; page < address + size; page += PAGE_BYTES) {
        for (uint8_t resident = 0; SYS_CALL(SYS_mincore, page, PAGE_BYTES, &resident) != 0 || !(resident & 1);) {
            if (os_now() >= deadline)
                return false;
            nap(FETCH_LOOK_NS);
        }
    }
    return true;
}

bool scratch_move(uintptr_t from, uintptr_t to, size_t size) {
    return SYS_CALL(SYS_mremap, from, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, to) == (long)to;
}

void scratch_split_huge_page(uintptr_t page) {
    SYS_CALL(SYS_madvise, page, PAGE_BYTES, ADVICE_COLD);
}

void scratch_include_in_dumps(uintptr_t address, size_t size) {
    SYS_CALL(SYS_madvise, address, size, MADV_DODUMP);
}

bool scratch_hold(struct page_hold *hold, uintptr_t address, size_t size) {
    if (!filter_allows(SYS_pipe2) || !filter_allows(SYS_vmsplice) ||
        SYS_CALL(SYS_pipe2, hold->pipe, O_CLOEXEC | O_NONBLOCK) != 0)
        return false;
    // A page that is shared with another process would be replaced by the next write to it.
    for (size_t at = 0; at < size; at += PAGE_BYTES)
        for (char old = RELAXED_LOAD(((char *)address)[at]); !__atomic_compare_exchange_n(
                 (volatile char *)address + at, &old, old, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);)
            continue;
    struct iovec pages = {(void *)address, size};
    if (SYS_CALL(SYS_vmsplice, hold->pipe[1], &pages, 1, SPLICE_F_NONBLOCK) == (long)size)
        return true;
    scratch_let_go(hold, NULL, 0);
    return false;
}

bool scratch_let_go(const struct page_hold *hold, void *copy, size_t size) {
    bool whole = os_read(hold->pipe[0], copy, size) == (long)size;
    os_close(hold->pipe[0]);
    os_close(hold->pipe[1]);
    return whole;
}
