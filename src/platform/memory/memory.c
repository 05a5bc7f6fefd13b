#include "platform/memory/memory.h"

#include "platform/arch/cpu.h"
#include "platform/memory/pagemap.h"
#include "platform/os.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <errno.h>
#include <sys/mman.h>

_Static_assert(ACCESS_READ == PROT_READ && ACCESS_WRITE == PROT_WRITE && ACCESS_EXECUTE == PROT_EXEC, "same bits");

// A range in more pieces than this is better copied, which makes it one again.
enum { MOST_MAPPINGS_MOVED = 6 };

static long map(uintptr_t address, size_t size, int flags) {
    return SYS_CALL(SYS_mmap, address, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
}

// Changed only while the zone is claimed, before anything else is mapped.
static int placing_flag = MAP_FIXED_NOREPLACE;

enum map_result memory_map_at(uintptr_t address, size_t size) {
    long result = map(address, size, placing_flag);
    if (sys_failed(result))
        return result == -EEXIST ? MAP_OCCUPIED : MAP_REFUSED;
    if ((uintptr_t)result == address)
        return MAP_DONE;
    // Without the flag, the address is only a hint.
    memory_unmap((uintptr_t)result, size);
    return MAP_OCCUPIED;
}

// As first released, Linux 4.18 checks only the first page of a MAP_FIXED_NOREPLACE request, and maps over the rest.
void memory_check_placing(uintptr_t blank_page) {
    if (memory_map_at(blank_page - PAGE_BYTES, 2 * PAGE_BYTES) != MAP_DONE)
        return;
    memory_unmap(blank_page - PAGE_BYTES, PAGE_BYTES);
    placing_flag = 0;
}

// A mapping that is not locked stays so as it grows.
bool memory_map_unlocked(uintptr_t address, size_t size) {
    long result = map(0, size, 0);
    if (!sys_failed(result))
        memory_unmap((uintptr_t)result, size);
    if (result != -EAGAIN || !filter_allows(SYS_munlock) || memory_map_at(address, PAGE_BYTES) != MAP_DONE)
        return false;
    if (SYS_CALL(SYS_munlock, address, PAGE_BYTES) == 0 &&
        !sys_failed(SYS_CALL(SYS_mremap, address, PAGE_BYTES, size, 0)))
        return true;
    memory_unmap(address, PAGE_BYTES);
    return false;
}

void *memory_map(size_t size) {
    long result = map(0, size, 0);
    return sys_failed(result) ? NULL : (void *)result;
}

bool memory_renew(uintptr_t address, size_t size) {
    return !sys_failed(map(address, size, MAP_FIXED));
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

bool memory_can_collapse(void) {
    return SYS_CALL(SYS_madvise, 0, 0, MADV_COLLAPSE) == 0;
}

void memory_collapse(uintptr_t address) {
    SYS_CALL(SYS_madvise, address, HUGE_PAGE_BYTES, MADV_COLLAPSE);
}

// A filter that kills a trial of mincore has that logged, which would alarm an operator. So the page tables come first.
size_t memory_resident_bytes(uintptr_t address, size_t size) {
    size_t present =
        filter_is_known_to_allow(SYS_mincore) ? SIZE_MAX : pagemap_count_present(address, size / PAGE_BYTES);
    if (present != SIZE_MAX)
        return present * PAGE_BYTES;
    unsigned char pages[HUGE_PAGE_BYTES / PAGE_BYTES] = {0};
    size_t resident = 0;
    if (size <= HUGE_PAGE_BYTES && filter_allows(SYS_mincore) && SYS_CALL(SYS_mincore, address, size, pages) == 0)
        for (size_t i = 0; i < size / PAGE_BYTES; i++)
            resident += pages[i] & 1;
    return resident * PAGE_BYTES;
}

// A move that also grows is all or nothing, as the kernel insists on one mapping for it and says EFAULT otherwise.
// Since Linux 6.17 one that keeps its size may span several, and can fail with no word of how far it got.
static long move_and_grow(uintptr_t from, size_t size, uintptr_t to, size_t room) {
    return SYS_CALL(SYS_mremap, from, size, room, MREMAP_MAYMOVE | MREMAP_FIXED, to);
}

// Moves one mapping or more from the start of a range that has several. Its length is found a bit at a time.
static size_t move_first_mapping(uintptr_t from, size_t size, uintptr_t to) {
    size_t moved = 0;
    for (size_t step = (size_t)1 << (63 - __builtin_clzl(size)); step >= PAGE_BYTES; step /= 2)
        if (moved + step < size && !sys_failed(move_and_grow(from + moved, step, to + moved, step + PAGE_BYTES)))
            moved += step;
    return moved;
}

static bool is_mapped(uintptr_t address, size_t size) {
    return SYS_CALL(SYS_madvise, address, size, MADV_NORMAL) != -ENOMEM;
}

size_t memory_move(uintptr_t from, size_t size, uintptr_t to, size_t room) {
    // A move that fails may have unmapped its target. This shows that the limits allow mapping it again.
    if (!memory_renew(to, room))
        return 0;
    size_t moved = 0;
    for (int mappings = 0; mappings < MOST_MAPPINGS_MOVED && moved < size; mappings++) {
        long result = move_and_grow(from + moved, size - moved, to + moved, room - moved);
        if (!sys_failed(result))
            moved = size;
        else if (result == -EFAULT)
            moved += move_first_mapping(from + moved, size - moved, to + moved);
        else
            break;
    }
    // Only another thread can have used up the limit meanwhile.
    while (moved < size && !memory_renew(to + moved, room - moved) && !is_mapped(to + moved, room - moved))
        os_yield();
    if (moved)
        memory_map_at(from, moved);
    return moved;
}

bool memory_protect(uintptr_t address, size_t size, int access) {
    return SYS_CALL(SYS_mprotect, address, size, access) == 0;
}
