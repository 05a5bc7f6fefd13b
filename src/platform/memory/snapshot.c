#include "platform/memory/snapshot.h"

#include "platform/os.h"
#include "platform/proc/kept_files.h"
#include "platform/proc/lines.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <fcntl.h>
#include <string.h>
#include <sys/resource.h>

struct walk {
    void (*visit)(uintptr_t begin, uintptr_t end, void *context);
    void *context;
    uint64_t begin, end;
};

// A mapping's first line begins with its addresses, and its last with "VmFlags:". All others begin with a capital too.
static bool read_smaps_line(const char *line, size_t length, void *context) {
    (void)length;
    struct walk *walk = context;
    if (line[0] < 'A' || line[0] > 'Z')
        return line_number_after(line, "", 16, &walk->begin) && line_number_after(line, "-", 16, &walk->end);
    if (strncmp(line, "VmFlags:", strlen("VmFlags:")) == 0 && !strstr(line, " wf"))
        walk->visit(walk->begin, walk->end, walk->context);
    return true;
}

bool snapshot_each_intact_mapping(void (*visit)(uintptr_t begin, uintptr_t end, void *context), void *context) {
    static char room[8192];
    struct walk walk = {visit, context, 0, 0};
    return lines_read("/proc/thread-self/smaps", room, sizeof room, read_smaps_line, &walk) && walk.end != 0;
}

static void add_cost(const char *line, void *kilobytes) {
    static const char labels[][16] = {"RssAnon:", "VmSwap:", "VmPTE:"};
    uint64_t figure = 0;
    for (size_t i = 0; i < sizeof labels / sizeof *labels; i++)
        if (strncmp(line, labels[i], strlen(labels[i])) == 0 && line_number_after(line, labels[i], 10, &figure))
            *(size_t *)kilobytes += figure;
}

size_t snapshot_greatest_cost(void) {
    size_t kilobytes = 0;
    return !kept_files_replace_proc() && lines_each("/proc/thread-self/status", add_cost, &kilobytes) ? kilobytes << 10
                                                                                                      : 0;
}

static void add_own(const char *line, void *kilobytes) {
    uint64_t figure = 0;
    if (line_number_after(line, "Private_Dirty:", 10, &figure) || line_number_after(line, "Swap:", 10, &figure))
        *(size_t *)kilobytes += figure;
}

size_t snapshot_unshared_cost(void) {
    size_t kilobytes = lines_number("/proc/thread-self/status", "VmPTE:");
    return lines_each("/proc/thread-self/smaps_rollup", add_own, &kilobytes) ? kilobytes << 10 : SIZE_MAX / 2;
}

bool snapshot_has_pinned_pages(void) {
    return lines_number("/proc/thread-self/status", "VmPin:") > 0;
}

// Shared pages would do no harm, but the kernel counts both kinds together.
bool snapshot_has_reserved_huge_pages(void) {
    return lines_number("/proc/thread-self/status", "HugetlbPages:") > 0;
}

void snapshot_volunteer_for_oom(void) {
    static const char first[] = "1000";
    int fd = (int)SYS_CALL(SYS_openat, AT_FDCWD, "/proc/self/oom_score_adj", O_WRONLY | O_NOFOLLOW | O_CLOEXEC);
    if (fd >= 0)
        os_write(fd, first, strlen(first));
    os_close(fd);
}

uint64_t snapshot_page_faults(void) {
    struct rusage usage = {0};
    if (filter_allows(SYS_getrusage))
        SYS_CALL(SYS_getrusage, RUSAGE_SELF, &usage);
    return (uint64_t)usage.ru_minflt;
}
