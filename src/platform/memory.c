#include "platform/memory.h"

#include "platform/cpu.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/resource.h>

_Static_assert(ACCESS_READ == PROT_READ && ACCESS_WRITE == PROT_WRITE && ACCESS_EXECUTE == PROT_EXEC, "same bits");

enum { ZONE_SHIFT = 40, METADATA_DISTANCE = 0x20 };

// The process that this memory belongs to. Any fork that copies the memory clears it.
static int *owner;

bool memory_claim_zone(struct zone *zone) {
    // Above the sanitizers' shadow memory; below executables and both of the kernel's layouts for mappings.
    static const uint8_t rare_bytes[] = {0x1d, 0x1c, 0x1e, 0x19, 0x1a, 0x17};
    uint64_t dice = os_random();
    for (size_t i = 0; i < sizeof rare_bytes; i++) {
        uintptr_t heap = (uintptr_t)rare_bytes[i] << ZONE_SHIFT;
        uintptr_t metadata = heap + ((uintptr_t)METADATA_DISTANCE << ZONE_SHIFT);
        // One page at a known address tells later copies that this zone is taken.
        if (memory_map_at(metadata, PAGE_BYTES) != MAP_DONE)
            continue;
        if (SYS_CALL(SYS_madvise, metadata, PAGE_BYTES, MADV_WIPEONFORK) == 0) {
            owner = (int *)metadata;
            *owner = os_process_id();
        }
        // Byte 4 starts in 0x0e..0x1d, which is no text either, and byte 3 well away from 0x00 and 0xff.
        zone->heap = heap + ((0x0e + (dice & 0xf)) << 32) + (0x200 + ((dice >> 8) & 0x1ff)) * HUGE_PAGE_BYTES;
        zone->metadata = metadata + (1 + ((dice >> 32) & 0xffff)) * HUGE_PAGE_BYTES;
        return true;
    }
    return false;
}

bool memory_is_parents(void) {
    if (!owner)
        return false;
    if (*owner == 0)
        *owner = os_process_id();
    return *owner != os_process_id();
}

static long map(uintptr_t address, size_t size, int flags) {
    return SYS_CALL(SYS_mmap, address, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
}

enum map_result memory_map_at(uintptr_t address, size_t size) {
    long result = map(address, size, MAP_FIXED_NOREPLACE);
    if (sys_failed(result))
        return result == -EEXIST ? MAP_OCCUPIED : MAP_REFUSED;
    if ((uintptr_t)result == address)
        return MAP_DONE;
    // Before Linux 4.17 the address is only a hint.
    memory_unmap((uintptr_t)result, size);
    return MAP_OCCUPIED;
}

void *memory_map(size_t size) {
    long result = map(0, size, 0);
    return sys_failed(result) ? NULL : (void *)result;
}

bool memory_unmap(uintptr_t address, size_t size) {
    return SYS_CALL(SYS_munmap, address, size) == 0;
}

bool memory_purge(uintptr_t address, size_t size) {
    return SYS_CALL(SYS_madvise, address, size, MADV_DONTNEED) == 0;
}

void memory_populate(uintptr_t address, size_t size) {
    SYS_CALL(SYS_madvise, address, size, MADV_POPULATE_WRITE);
}

void memory_prefer_huge_pages(uintptr_t address, size_t size) {
    SYS_CALL(SYS_madvise, address, size, MADV_HUGEPAGE);
}

void memory_avoid_huge_pages(uintptr_t address, size_t size) {
    SYS_CALL(SYS_madvise, address, size, MADV_NOHUGEPAGE);
}

bool memory_move(uintptr_t from, uintptr_t to, size_t size) {
    return SYS_CALL(SYS_mremap, from, size, size, MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP, to) == (long)to;
}

bool memory_protect(uintptr_t address, size_t size, int access) {
    return SYS_CALL(SYS_mprotect, address, size, access) == 0;
}

static bool limited(int resource) {
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    SYS_CALL(SYS_prlimit64, 0, resource, NULL, &limit);
    return limit.rlim_cur != RLIM_INFINITY;
}

bool memory_mappings_are_limited(void) {
    return limited(RLIMIT_AS) || limited(RLIMIT_DATA);
}
