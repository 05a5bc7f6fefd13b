#include "leaks/audit/traps.h"

#include "base/bits.h"
#include "platform/arch/cpu.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

// Going over the limit on a file's size would raise SIGXFSZ.
static bool extend(struct trap_file *file, size_t more) {
    struct rlimit limit = {0};
    SYS_CALL(SYS_prlimit64, 0, RLIMIT_FSIZE, NULL, &limit);
    if (file->size + more > limit.rlim_cur)
        return false;
    if (!file->open)
        file->fd = (int)SYS_CALL(SYS_memfd_create, "gleaner-audit", MFD_CLOEXEC);
    file->open = file->fd >= 0;
    if (!file->open || SYS_CALL(SYS_ftruncate, file->fd, file->size + more) != 0)
        return false;
    file->size += more;
    return true;
}

static bool is_blank(uintptr_t page) {
    const char *bytes = (const char *)page;
    return !bytes[0] && memcmp(bytes, bytes + 1, PAGE_BYTES - 1) == 0;
}

// Blank pages are left as holes, so that a big block which was never used takes no memory.
static bool copy_out(int file, size_t offset, uintptr_t begin, uintptr_t end) {
    for (uintptr_t first = begin, last; first < end; first = last + PAGE_BYTES) {
        for (last = first; last < end && !is_blank(last);)
            last += PAGE_BYTES;
        if (last > first &&
            SYS_CALL(SYS_pwrite64, file, first, last - first, offset + (first - begin)) != (long)(last - first))
            return false;
    }
    return true;
}

// The file is mapped elsewhere first, so that a lack of memory or of mappings is met while the pages are still whole.
bool traps_set(struct trap_file *file, uintptr_t begin, uintptr_t end) {
    size_t size = end - begin, offset = file->size;
    if (!extend(file, size) || !copy_out(file->fd, offset, begin, end))
        return false;
    long copy = SYS_CALL(SYS_mmap, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE, file->fd, offset);
    if (sys_failed(copy))
        return false;
    bool moved = !sys_failed(SYS_CALL(SYS_mremap, copy, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, begin));
    if (!moved)
        SYS_CALL(SYS_munmap, copy, size);
    return moved;
}

void traps_close(struct trap_file *file) {
    if (file->open)
        os_close(file->fd);
    *file = (struct trap_file){0};
}

struct page_run traps_next_read(uintptr_t begin, uintptr_t end) {
    uint8_t states[HUGE_PAGE_BYTES / PAGE_BYTES];
    for (size_t count; begin < end; begin += count * PAGE_BYTES) {
        count = min_size((end - begin) / PAGE_BYTES, COUNT_OF(states));
        const uint8_t *first = pagemap_states(begin, count, states) ? memchr(states, PAGE_OF_FILE, count) : NULL;
        if (!first)
            continue;
        const uint8_t *last = first;
        while (last < states + count && *last == PAGE_OF_FILE)
            last++;
        return (struct page_run){begin + (size_t)(first - states) * PAGE_BYTES,
                                 begin + (size_t)(last - states) * PAGE_BYTES, true};
    }
    return (struct page_run){end, end, false};
}

void traps_reset(struct page_run run) {
    SYS_CALL(SYS_madvise, run.begin, run.end - run.begin, MADV_DONTNEED);
}
