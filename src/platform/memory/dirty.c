#include "platform/memory/dirty.h"

#include "platform/arch/cpu.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/process/descriptor.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <signal.h>
#include <string.h>

// Newer than the oldest headers that we build with.
enum { USER_MODE_ONLY = 1, FEATURE_UNPOPULATED = 1 << 13, FEATURE_ASYNC = 1 << 15 };

static struct {
    struct kept_descriptor faults, pagemap;
    int process;
    bool (*handle)(uintptr_t address);
    struct sigaction earlier;
} dirty = {.faults.fd = -1, .pagemap.fd = -1};

static bool keep(struct kept_descriptor *kept, int fd) {
    bool done = fd >= 0 && descriptor_keep_copy(kept, fd);
    os_close(fd);
    return done;
}

static long count_dirty(uintptr_t page) {
    struct scan_region run;
    return dirty_find(&page, page + PAGE_BYTES, false, &run, 1);
}

// Both answers have to be right: a kernel or an emulator may accept every call and still not keep track.
static bool works(void) {
    volatile char *page = memory_map(PAGE_BYTES);
    if (!page)
        return false;
    uintptr_t begin = (uintptr_t)page;
    *page = 1;
    bool clean =
        dirty_track(begin, begin + PAGE_BYTES) && dirty_protect(begin, begin + PAGE_BYTES) && count_dirty(begin) == 0;
    if (clean)
        *page = 2;
    bool noticed = clean && count_dirty(begin) == 1;
    memory_unmap(begin, PAGE_BYTES);
    return noticed;
}

bool dirty_open(void) {
    dirty_close();
    dirty.process = os_process_id();
    struct uffdio_api api = {.api = UFFD_API, .features = FEATURE_ASYNC | FEATURE_UNPOPULATED};
    if (filter_allows(SYS_userfaultfd) &&
        keep(&dirty.faults, (int)SYS_CALL(SYS_userfaultfd, O_CLOEXEC | O_NONBLOCK | USER_MODE_ONLY)) &&
        SYS_CALL(SYS_ioctl, dirty.faults.fd, UFFDIO_API, &api) == 0 && keep(&dirty.pagemap, os_open(PAGEMAP_PATH)) &&
        works())
        return true;
    dirty_close();
    return false;
}

void dirty_close(void) {
    descriptor_drop(&dirty.faults);
    descriptor_drop(&dirty.pagemap);
}

bool dirty_is_open(void) {
    // An inherited descriptor still speaks of the parent's memory.
    return dirty.process == os_process_id() && descriptor_is_ours(&dirty.faults) && descriptor_is_ours(&dirty.pagemap);
}

bool dirty_track(uintptr_t begin, uintptr_t end) {
    struct uffdio_register request = {.range = {begin, end - begin}, .mode = UFFDIO_REGISTER_MODE_WP};
    return SYS_CALL(SYS_ioctl, dirty.faults.fd, UFFDIO_REGISTER, &request) == 0;
}

bool dirty_is_tracked(uintptr_t begin, uintptr_t end) {
    struct scan_region run;
    struct scan_request request = {
        .size = sizeof request,
        .start = begin,
        .end = end,
        .regions = (uintptr_t)&run,
        .region_count = 1,
        .max_pages = 1,
        .inverted = SCAN_IS_TRACKED,
        .required = SCAN_IS_TRACKED,
    };
    return SYS_CALL(SYS_ioctl, dirty.pagemap.fd, PAGEMAP_SCAN_REQUEST, &request) == 0;
}

static bool change(uintptr_t begin, uintptr_t end, uint64_t mode) {
    struct uffdio_writeprotect request = {.range = {begin, end - begin}, .mode = mode};
    return SYS_CALL(SYS_ioctl, dirty.faults.fd, UFFDIO_WRITEPROTECT, &request) == 0;
}

bool dirty_protect(uintptr_t begin, uintptr_t end) {
    return change(begin, end, UFFDIO_WRITEPROTECT_MODE_WP);
}

bool dirty_unprotect(uintptr_t begin, uintptr_t end) {
    return change(begin, end, UFFDIO_WRITEPROTECT_MODE_DONTWAKE);
}

long dirty_find(uintptr_t *cursor, uintptr_t end, bool touched_only, struct scan_region *runs, size_t capacity) {
    struct scan_request request = {
        .size = sizeof request,
        .flags = SCAN_CHECK_TRACKED,
        .start = *cursor,
        .end = end,
        .regions = (uintptr_t)runs,
        .region_count = capacity,
        .required = SCAN_IS_WRITTEN,
        .any_of = touched_only ? SCAN_IS_PRESENT | SCAN_IS_SWAPPED : 0,
        .returned = SCAN_IS_WRITTEN,
    };
    long count = SYS_CALL(SYS_ioctl, dirty.pagemap.fd, PAGEMAP_SCAN_REQUEST, &request);
    if (count < 0)
        return -1;
    // The kernel's own note of where it stopped can lag behind the runs that it returned.
    *cursor = (size_t)count < capacity ? end : runs[count - 1].end;
    return count;
}

static void on_fault(int number, siginfo_t *info, void *context) {
    if (info->si_code == SEGV_ACCERR && dirty.handle((uintptr_t)info->si_addr))
        return;
    if (dirty.earlier.sa_handler == SIG_DFL || dirty.earlier.sa_handler == SIG_IGN) {
        // It is delivered on return, with the earlier action.
        sigaction(number, &dirty.earlier, NULL);
        raise(number);
        return;
    }
    // That handler may allocate, or jump away.
    const ucontext_t *interrupted = context;
    sigset_t mask;
    sigorset(&mask, &interrupted->uc_sigmask, &dirty.earlier.sa_mask);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    if (dirty.earlier.sa_flags & SA_SIGINFO)
        dirty.earlier.sa_sigaction(number, info, context);
    else
        dirty.earlier.sa_handler(number);
}

bool dirty_catch_faults(bool (*handle)(uintptr_t address)) {
    if (dirty.handle)
        return true;
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_RESTART | SA_ONSTACK};
    // A thread that was stopped between noting a page as dirty and unprotecting it would undo that pause's protection.
    // sigfillset would leave out glibc's own signals, one of which stops threads.
    memset(&action.sa_mask, 0xff, sizeof action.sa_mask);
    dirty.handle = handle;
    if (sigaction(SIGSEGV, &action, &dirty.earlier) != 0)
        dirty.handle = NULL;
    return dirty.handle != NULL;
}
