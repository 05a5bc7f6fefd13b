#include "platform/snapshot.h"

#include "platform/filter.h"
#include "platform/os.h"
#include "platform/proc_text.h"
#include "platform/sys.h"

#include <sys/mman.h>
#include <sys/resource.h>

// Enough for a mapping's addresses, and for all of its flags.
enum { LINE_BYTES = 256 };

// A mapping's first line begins with its addresses, and its last with "VmFlags:". All others begin with a capital too.
bool snapshot_each_intact_mapping(void (*visit)(uintptr_t begin, uintptr_t end, void *context), void *context) {
    static char buffer[8192];
    static char line[LINE_BYTES];
    int file = os_open("/proc/thread-self/smaps");
    uintptr_t begin = 0;
    uintptr_t end = 0;
    size_t length = 0;
    long size;
    while ((size = os_read(file, buffer, sizeof buffer)) > 0) {
        for (const char *byte = buffer; byte < buffer + size; byte++) {
            if (*byte != '\n') {
                line[length] = *byte;
                length += length < LINE_BYTES - 1;
                continue;
            }
            line[length] = '\0';
            length = 0;
            const char *at = line;
            if (*at < 'A' || *at > 'Z') {
                begin = text_read_number(&at, 16);
                at += *at == '-';
                end = text_read_number(&at, 16);
            } else if (*at == 'V' && (at = text_after(at, "VmFlags:")) && !text_after(at, " wf")) {
                visit(begin, end, context);
            }
        }
    }
    os_close(file);
    return size == 0 && end != 0;
}

size_t snapshot_memory_available(void) {
    long kilobytes = proc_number("/proc/meminfo", "MemAvailable:");
    return kilobytes > 0 ? (size_t)kilobytes << 10 : 0;
}

uint64_t snapshot_page_faults(void) {
    struct rusage usage = {0};
    if (filter_allows(SYS_getrusage))
        SYS_CALL(SYS_getrusage, RUSAGE_SELF, &usage);
    return (uint64_t)usage.ru_minflt;
}

bool snapshot_can_collapse(void) {
    return SYS_CALL(SYS_madvise, 0, 0, MADV_COLLAPSE) == 0;
}

void snapshot_collapse(uintptr_t address, size_t size) {
    SYS_CALL(SYS_madvise, address, size, MADV_COLLAPSE);
}
