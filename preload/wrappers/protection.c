// Programs put guard pages in their blocks, lock them, or keep them out of forks and core dumps, and many free such a
// block as it is. mseal needs no wrapper, as it changes nothing that a later object could notice unless one of these
// calls came first.
#include "protection.h"

#include "resume.h"

#include "collector/probation/probation.h"
#include "collector/trains/remap.h"
#include "heap/heap.h"
#include "leaks/resources/resources.h"
#include "platform/elf/symbols.h"
#include "platform/memory/scratch.h"
#include "platform/sys.h"

#include <limits.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/uio.h>
#include <unistd.h>

// The kernel's numbers, which older headers lack.
enum { COLD = 20, PAGEOUT, POPULATE_READ, POPULATE_WRITE, DONTNEED_LOCKED, COLLAPSE };
enum { GUARD_INSTALL = 102, GUARD_REMOVE };
enum { CALL_PROCESS_MADVISE = 440 };

// Advice that is not known here is taken to last. MADV_HUGEPAGE does last, but the heap gives that advice itself, and
// some libraries give it for every array, which would then cost a new mapping each.
static bool advice_lasts(int advice) {
    switch (advice) {
    case MADV_NORMAL:
    case MADV_WILLNEED:
    case MADV_DONTNEED:
    case MADV_FREE:
    case MADV_REMOVE:
    case MADV_HUGEPAGE:
    case COLD:
    case PAGEOUT:
    case POPULATE_READ:
    case POPULATE_WRITE:
    case DONTNEED_LOCKED:
    case COLLAPSE:
        return false;
    default:
        return true;
    }
}

// The heap is told first, so that no file is mapped over the pages once probation has brought them back.
static void note_alteration(const void *address, size_t size) {
    heap_note_alteration((uintptr_t)address, size);
    probation_before_alteration((uintptr_t)address, size);
}

static void note_replacement(const void *address, size_t size) {
    heap_note_replacement((uintptr_t)address, size);
    probation_before_alteration((uintptr_t)address, size);
}

static void note_advice(const void *address, size_t size, int advice) {
    if (advice == MADV_DONTFORK || advice == MADV_WIPEONFORK)
        resources_kept_from_forks(size);
    if (advice_lasts(advice))
        heap_note_alteration((uintptr_t)address, size);
    probation_before_alteration((uintptr_t)address, size);
}

// The vector may not be readable. The ranges may be another process's, but one that is exactly a lost block of ours
// hardly is.
static void before_advice_in_ranges(const struct iovec *ranges, size_t count) {
    struct iovec range;
    for (size_t i = 0; RELAXED_LOAD(heap.found_lost) && i < count && i < IOV_MAX; i++)
        if (scratch_read_memory(&range, (uintptr_t)(ranges + i), sizeof range))
            probation_before_alteration((uintptr_t)range.iov_base, range.iov_len);
}

static int lock_all(int flags) {
    long result = probation_lock_all(flags);
    if (result < 0)
        errno = (int)-result;
    return result < 0 ? -1 : 0;
}

// Only after a success is the vector known to be readable. Advice that lasts is accepted only for one's own process.
static long note_advice_given(long result, const struct iovec *ranges, size_t count, int advice) {
    for (size_t i = 0; result > 0 && i < count; i++)
        note_advice(ranges[i].iov_base, ranges[i].iov_len, advice);
    return result;
}

// realloc has to finish its copy, so it cannot keep a protection that forbids writing.
static void note_protection(const void *address, size_t size, int protection) {
    (protection & PROT_WRITE ? note_alteration : note_replacement)(address, size);
}

static void note_mapping(const void *address, size_t size, int flags) {
    if (flags & MAP_FIXED)
        note_replacement(address, size);
}

static void note_move(const void *from, size_t size, size_t new_size, int flags, const void *to) {
    note_replacement(from, size);
    if (flags & MREMAP_FIXED)
        note_replacement(to, new_size);
}

static void note_attachment(const void *address, int flags) {
    if (flags & SHM_REMAP)
        note_replacement(address, 1);
}

// A guard made with madvise does not show among the mappings, so marking would fault on it. In the heap it is made
// with mprotect instead.
static bool is_guard_in_heap(const void *address, size_t size, int advice) {
    uintptr_t end = (uintptr_t)address + size;
    return (advice == GUARD_INSTALL || advice == GUARD_REMOVE) && heap_owns((uintptr_t)address, &end);
}

static int guard_by_protection(void *address, size_t size, int advice) {
    if (advice == GUARD_REMOVE)
        return NEXT(mprotect)(address, size, PROT_READ | PROT_WRITE);
    note_protection(address, size, PROT_NONE);
    return NEXT(mprotect)(address, size, PROT_NONE) == 0 ? NEXT(madvise)(address, size, MADV_DONTNEED) : -1;
}

// These keep their caller's frame on the stack, where a report looks for the name of the function that was called.
ALWAYS_INLINE void *after_mapping(void *result, size_t size, int flags) {
    if (resources_are_tracked())
        resources_mapped(result, size, flags);
    CPU_HOLD(result);
    return result;
}

ALWAYS_INLINE void *after_move(void *result, void *from, size_t size, size_t new_size, int flags, void *to) {
    result = incremental_retry_remap(result, from, size, new_size, flags, to);
    if (resources_are_tracked())
        resources_remapped(result, from, size, new_size, flags);
    CPU_HOLD(result);
    return result;
}

static int unmap(int (*call)(void *, size_t), void *address, size_t size) {
    note_replacement(address, size);
    uint64_t latest = resources_latest();
    int outcome = call(address, size);
    if (outcome == 0 && resources_are_tracked())
        resources_unmapped(address, size, latest);
    return outcome;
}

static int unmap_by_number(void *address, size_t size) {
    return (int)NEXT(syscall)(SYS_munmap, address, size);
}

long mapping_system_call(long number, const long arguments[6]) {
    const long *a = arguments;
    void *address = (void *)a[0];
    size_t size = (size_t)a[1];
    if (number == SYS_madvise && is_guard_in_heap(address, size, (int)a[2]))
        return guard_by_protection(address, size, (int)a[2]);
    if (number == SYS_madvise)
        note_advice(address, size, (int)a[2]);
    else if (number == SYS_mprotect || number == SYS_pkey_mprotect)
        note_protection(address, size, (int)a[2]);
    else if (number == SYS_mmap)
        note_mapping(address, size, (int)a[3]);
    else if (number == SYS_munmap)
        return unmap(unmap_by_number, address, size);
    else if (number == SYS_mremap)
        note_move(address, size, (size_t)a[2], (int)a[3], (void *)a[4]);
    else if (number == SYS_shmat)
        note_attachment((void *)a[1], (int)a[2]);
    else if (number == SYS_mlockall)
        return lock_all((int)a[0]);
    else if (number == CALL_PROCESS_MADVISE)
        before_advice_in_ranges((const void *)a[1], (size_t)a[2]);
    else
        note_alteration(address, size);
    long result = NEXT(syscall)(number, a[0], a[1], a[2], a[3], a[4], a[5]);
    if (number == SYS_mmap)
        return (long)after_mapping((void *)result, size, (int)a[3]);
    if (number == SYS_mremap)
        return (long)after_move((void *)result, address, size, (size_t)a[2], (int)a[3], (void *)a[4]);
    return number == CALL_PROCESS_MADVISE ? note_advice_given(result, (void *)a[1], (size_t)a[2], (int)a[3]) : result;
}

WRAPPER int mprotect(void *address, size_t size, int protection) {
    note_protection(address, size, protection);
    return NEXT(mprotect)(address, size, protection);
}

WRAPPER int pkey_mprotect(void *address, size_t size, int protection, int key) {
    note_protection(address, size, protection);
    return NEXT(pkey_mprotect)(address, size, protection, key);
}

WRAPPER int mlock(const void *address, size_t size) {
    note_alteration(address, size);
    return NEXT(mlock)(address, size);
}

WRAPPER int mlock2(const void *address, size_t size, unsigned flags) {
    note_alteration(address, size);
    return NEXT(mlock2)(address, size, flags);
}

WRAPPER int mlockall(int flags) {
    return lock_all(flags);
}

// Under mlockall, it is this that sets a block apart.
WRAPPER int munlock(const void *address, size_t size) {
    note_alteration(address, size);
    return NEXT(munlock)(address, size);
}

WRAPPER int madvise(void *address, size_t size, int advice) {
    if (is_guard_in_heap(address, size, advice))
        return guard_by_protection(address, size, advice);
    note_advice(address, size, advice);
    return NEXT(madvise)(address, size, advice);
}

// glibc hands the kernel any advice but POSIX_MADV_DONTNEED, which has the number of MADV_DONTNEED.
WRAPPER int posix_madvise(void *address, size_t size, int advice) {
    note_advice(address, size, advice);
    return NEXT(posix_madvise)(address, size, advice);
}

WRAPPER ssize_t process_madvise(int process, const struct iovec *ranges, size_t count, int advice, unsigned flags) {
    return mapping_system_call(CALL_PROCESS_MADVISE, (long[6]){process, (long)ranges, (long)count, advice, flags});
}

WRAPPER void *mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset) {
    note_mapping(address, size, flags);
    return after_mapping(NEXT(mmap)(address, size, protection, flags, fd, offset), size, flags);
}

WRAPPER void *mmap64(void *address, size_t size, int protection, int flags, int fd, off64_t offset) {
    note_mapping(address, size, flags);
    return after_mapping(NEXT(mmap64)(address, size, protection, flags, fd, offset), size, flags);
}

WRAPPER int munmap(void *address, size_t size) {
    return unmap(NEXT(munmap), address, size);
}

WRAPPER void *mremap(void *from, size_t size, size_t new_size, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    // MREMAP_DONTUNMAP takes a hint here.
    void *to = flags & ~MREMAP_MAYMOVE ? va_arg(rest, void *) : NULL;
    va_end(rest);
    note_move(from, size, new_size, flags, to);
    return after_move(NEXT(mremap)(from, size, new_size, flags, to), from, size, new_size, flags, to);
}

WRAPPER void *shmat(int segment, const void *address, int flags) {
    note_attachment(address, flags);
    return NEXT(shmat)(segment, address, flags);
}
