#include "platform/memory/pagemap.h"

#include "platform/arch/cpu.h"
#include "platform/memory/pagemap_scan.h"
#include "platform/memory/userfault.h"
#include "platform/os.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#include <sys/uio.h>

#define ENTRY_PRESENT (1ULL << 63)
#define ENTRY_SWAPPED (1ULL << 62)
#define ENTRY_FILE (1ULL << 61)
#define ENTRY_EXCLUSIVE (1ULL << 56) // no other process maps it
#define ENTRY_PROTECTED (1ULL << 57) // by a userfaultfd
// Each buffer is one page. UNOPENED is below any negated errno value.
enum { ENTRIES = 512, RESIDENCY_PAGES = 4096, UNOPENED = -5000 };

// A process that has dropped privileges may open neither file.
static struct {
    int pagemap;
    int memory;
    int pipe[2]; // stands in for `memory` if that cannot be opened
    bool can_scan;
    bool has_swap;
    bool knows_written;
    bool lacked_descriptor;
} pages;

// gVisor says that every page is resident, even one that has only just been mapped and cannot be touched.
static bool mincore_is_truthful(void) {
    if (!filter_allows(SYS_mincore))
        return false;
    long page = SYS_CALL(SYS_mmap, 0, PAGE_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (sys_failed(page))
        return false;
    uint8_t resident = 1;
    SYS_CALL(SYS_mincore, page, PAGE_BYTES, &resident);
    SYS_CALL(SYS_munmap, page, PAGE_BYTES);
    return !(resident & 1);
}

void pagemap_open(void) {
    pages.pagemap = os_open(PAGEMAP_PATH);
    pages.lacked_descriptor = pages.pagemap == -EMFILE || pages.pagemap == -ENFILE;
    pages.memory = pages.pipe[0] = pages.pipe[1] = UNOPENED;
    pages.can_scan = pages.pagemap >= 0;
    struct sysinfo system = {0};
    pages.has_swap = SYS_CALL(SYS_sysinfo, &system) != 0 || system.totalswap != 0;
    pages.knows_written = pages.pagemap >= 0 || (!pages.has_swap && mincore_is_truthful());
}

bool pagemap_is_readable(void) {
    return pages.pagemap >= 0;
}

bool pagemap_lacked_descriptor(void) {
    return pages.lacked_descriptor;
}

void pagemap_close(void) {
    os_close(pages.pagemap);
    os_close(pages.memory);
    os_close(pages.pipe[0]);
    os_close(pages.pipe[1]);
    pages.pagemap = pages.memory = pages.pipe[0] = pages.pipe[1] = UNOPENED;
}

bool pagemap_states(uintptr_t begin, size_t count, uint8_t *states) {
    static uint64_t entries[ENTRIES];
    size_t size = count * sizeof *entries;
    if (count > ENTRIES ||
        SYS_CALL(SYS_pread64, pages.pagemap, entries, size, begin / PAGE_BYTES * sizeof *entries) != (long)size)
        return false;
    for (size_t i = 0; i < count; i++) {
        if (entries[i] & ENTRY_PRESENT)
            states[i] = entries[i] & ENTRY_FILE ? PAGE_OF_FILE : PAGE_PRIVATE;
        else if (entries[i] & ENTRY_SWAPPED)
            states[i] = entries[i] & ENTRY_PROTECTED ? PAGE_UNCERTAIN
                        : entries[i] & ENTRY_FILE    ? PAGE_OF_FILE
                                                     : PAGE_PRIVATE;
        else
            states[i] = PAGE_ABSENT;
    }
    return true;
}

size_t pagemap_unshared_bytes(uintptr_t begin) {
    static uint64_t entries[ENTRIES];
    if (SYS_CALL(SYS_pread64, pages.pagemap, entries, sizeof entries, begin / PAGE_BYTES * sizeof *entries) !=
        sizeof entries)
        return 0;
    size_t bytes = 0;
    for (size_t i = 0; i < ENTRIES; i++) {
        if ((entries[i] & ENTRY_SWAPPED) || (entries[i] & (ENTRY_PRESENT | ENTRY_EXCLUSIVE)) == ENTRY_PRESENT)
            return 0;
        bytes += entries[i] & ENTRY_PRESENT ? PAGE_BYTES : 0;
    }
    return bytes;
}

size_t pagemap_count_present(uintptr_t begin, size_t count) {
    enum { AT_ONCE = 128 }; // the stack may be small
    uint64_t entries[AT_ONCE] = {0};
    size_t present = 0;
    int fd = os_open(PAGEMAP_PATH);
    for (size_t done = 0; fd >= 0 && done < count; done += AT_ONCE) {
        size_t wanted = count - done < AT_ONCE ? count - done : AT_ONCE;
        long size =
            SYS_CALL(SYS_pread64, fd, entries, wanted * sizeof *entries, (begin / PAGE_BYTES + done) * sizeof *entries);
        for (long i = 0; i < size / (long)sizeof *entries; i++)
            present += (entries[i] & ENTRY_PRESENT) != 0;
    }
    os_close(fd);
    return fd < 0 ? SIZE_MAX : present;
}

bool pagemap_can_be_swapped(void) {
    return pages.has_swap;
}

bool pagemap_written_is_known(void) {
    return pages.knows_written;
}

static bool by_scan(struct page_run *run, size_t most, bool files_too) {
    uint64_t unwanted = SCAN_IS_ZERO | (files_too ? 0 : SCAN_IS_FILE);
    struct scan_region region = {0};
    struct scan_request request = {
        .size = sizeof request,
        .start = run->begin,
        .end = run->end,
        .regions = (uintptr_t)&region,
        .region_count = 1,
        .max_pages = most,
        .inverted = unwanted,
        .required = unwanted,
        .any_of = SCAN_IS_PRESENT | SCAN_IS_SWAPPED,
        .returned = SCAN_IS_PRESENT,
    };
    long count = SYS_CALL(SYS_ioctl, pages.pagemap, PAGEMAP_SCAN_REQUEST, &request);
    if (count > 0)
        *run = (struct page_run){region.start, region.end, region.categories != 0};
    else if (count == 0)
        run->begin = run->end;
    return count >= 0;
}

static bool is_wanted(uint64_t entry, bool files_too) {
    return (entry & (ENTRY_PRESENT | ENTRY_SWAPPED)) && (files_too || !(entry & ENTRY_FILE));
}

static bool by_entries(struct page_run *run, bool files_too) {
    static uint64_t entries[ENTRIES];
    while (run->begin < run->end) {
        size_t count = (run->end - run->begin) / PAGE_BYTES;
        count = count < ENTRIES ? count : ENTRIES;
        size_t size = count * sizeof *entries;
        if (SYS_CALL(SYS_pread64, pages.pagemap, entries, size, run->begin / PAGE_BYTES * sizeof *entries) !=
            (long)size)
            return false;
        size_t first = 0;
        while (first < count && !is_wanted(entries[first], files_too))
            first++;
        run->begin += first * PAGE_BYTES;
        if (first == count)
            continue;
        size_t last = first + 1;
        while (last < count && is_wanted(entries[last], files_too) &&
               !((entries[last] ^ entries[first]) & ENTRY_PRESENT))
            last++;
        run->end = run->begin + (last - first) * PAGE_BYTES;
        run->direct = entries[first] & ENTRY_PRESENT;
        break;
    }
    return true;
}

struct page_run pagemap_next_resident(uintptr_t begin, uintptr_t end) {
    static uint8_t resident[RESIDENCY_PAGES];
    while (begin < end && filter_allows(SYS_mincore)) {
        size_t count = (end - begin) / PAGE_BYTES;
        count = count < RESIDENCY_PAGES ? count : RESIDENCY_PAGES;
        if (SYS_CALL(SYS_mincore, begin, count * PAGE_BYTES, resident) != 0)
            break;
        size_t first = 0;
        while (first < count && !(resident[first] & 1))
            first++;
        size_t last = first;
        while (last < count && (resident[last] & 1))
            last++;
        if (first < count)
            return (struct page_run){begin + first * PAGE_BYTES, begin + last * PAGE_BYTES, false};
        begin += count * PAGE_BYTES;
    }
    return (struct page_run){begin, end, false};
}

static bool by_page_tables(struct page_run *run, size_t most, bool files_too) {
    if (pages.can_scan && by_scan(run, most, files_too))
        return true;
    pages.can_scan = false;
    return pages.pagemap >= 0 && by_entries(run, files_too);
}

struct page_run pagemap_next_written(uintptr_t begin, uintptr_t end, size_t most) {
    struct page_run run = {begin, end, false};
    return by_page_tables(&run, most, false) || pages.has_swap || !pages.knows_written
               ? run
               : pagemap_next_resident(run.begin, end);
}

uintptr_t pagemap_skip_unwritten(uintptr_t begin, uintptr_t end) {
    struct page_run run = {begin, end, false};
    return pages.can_scan && by_scan(&run, 1, false) ? run.begin : begin;
}

struct page_run pagemap_next_used(uintptr_t begin, uintptr_t end) {
    struct page_run run = {begin, end, false};
    return by_page_tables(&run, 0, true) ? run : pagemap_next_resident(run.begin, end);
}

// Docker's filter forbids process_vm_readv, and a process that has changed user may not open its memory as a file.
static long copy_through_pipe(void *to, uintptr_t from, size_t size) {
    if (pages.pipe[0] < 0 &&
        !(filter_allows(SYS_pipe2) && SYS_CALL(SYS_pipe2, pages.pipe, O_NONBLOCK | O_CLOEXEC) == 0))
        return -1;
    long count = SYS_CALL(SYS_write, pages.pipe[1], from, size);
    if (count == -EFAULT)
        return 0;
    return count > 0 && SYS_CALL(SYS_read, pages.pipe[0], to, count) == count ? count : -1;
}

long pagemap_copy(void *to, uintptr_t from, size_t size) {
    // process_vm_readv would wait for a userfaultfd's handler, which is stopped. A read of the file fails instead.
    if (pages.memory == UNOPENED && !userfault_used_by_program()) {
        struct iovec local = {to, size};
        struct iovec remote = {(void *)from, size};
        long count = SYS_CALL(SYS_process_vm_readv, os_thread_id(), &local, 1, &remote, 1, 0);
        if (count >= 0 || count == -EFAULT)
            return count < 0 ? 0 : count;
    }
    if (pages.memory == UNOPENED)
        pages.memory = os_open("/proc/thread-self/mem");
    if (pages.memory < 0 && !userfault_used_by_program())
        return copy_through_pipe(to, from, size);
    long count = SYS_CALL(SYS_pread64, pages.memory, to, size, from);
    if (count == -EIO)
        return 0;
    return count > 0 ? count : -1;
}
