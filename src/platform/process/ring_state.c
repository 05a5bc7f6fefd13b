// What is pending in a ring, as far as its fdinfo tells. Whatever it does not tell is taken to be so.
#include "platform/process/rings.h"

#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/process/descriptor.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"
#include "platform/threads/tasks.h"

#include <fcntl.h>
#include <string.h>

enum counter { SUBMITTED, CONSUMED, COMPLETED, REAPED, COUNTERS };

struct reading {
    struct ring_state *state;
    void (*visit_buffer)(uintptr_t begin, uintptr_t end);
    uint64_t counters[COUNTERS];
    unsigned known; // a bit for each counter
    enum { LIST_NONE, LIST_FILES, LIST_BUFFERS, LIST_POLLS } list;
    bool has_polls;
    bool has_tables, lacks_entries; // the kernel leaves them out if the ring happens to be locked
    bool awaits_entry;
};

// A request that can complete many times makes the counts meaningless.
static bool has_seen_multishot;

static bool begins(const char *line, const char *word) {
    return strncmp(line, word, strlen(word)) == 0;
}

static void read_entry(const char *line, struct reading *reading) {
    uint64_t address, size;
    reading->awaits_entry = false;
    if (reading->list == LIST_POLLS) {
        reading->has_polls = true;
    } else if (reading->list == LIST_FILES) {
        reading->state->may_be_direct |=
            !strstr(line, ": socket:") && !strstr(line, ": pipe:") && !strstr(line, "<none>");
    } else if (reading->list == LIST_BUFFERS && line_number_after(line, ": 0x", 16, &address) &&
               line_number_after(line, "/", 10, &size)) {
        reading->state->has_buffers = true;
        if (reading->visit_buffer)
            reading->visit_buffer(address, address + size);
    }
}

static void read_line(const char *line, void *context) {
    static const char *const labels[COUNTERS] = {"SqTail:", "SqHead:", "CqTail:", "CqHead:"};
    struct reading *reading = context;
    if (line[0] == ' ' || (line[0] >= '0' && line[0] <= '9')) {
        read_entry(line, reading);
        return;
    }
    reading->list = begins(line, "UserFiles:")  ? LIST_FILES
                    : begins(line, "UserBufs:") ? LIST_BUFFERS
                    : begins(line, "PollList:") ? LIST_POLLS
                                                : LIST_NONE;
    uint64_t entries = 0;
    reading->lacks_entries |= reading->awaits_entry;
    reading->has_tables |= reading->list == LIST_BUFFERS;
    reading->awaits_entry = begins(line, "User") && line_number_after(line, ":", 10, &entries) && entries;
    for (unsigned i = 0; i < COUNTERS; i++)
        if (begins(line, labels[i]) && line_number_after(line, labels[i], 10, &reading->counters[i]))
            reading->known |= 1U << i;
}

static bool is_idle(int fd, struct reading reading) {
    char path[PROC_PATH_BYTES];
    proc_path(path, "/proc/thread-self/fdinfo/", fd, "");
    bool whole =
        lines_each(path, read_line, &reading) && reading.has_tables && !reading.lacks_entries && !reading.awaits_entry;
    reading.state->may_be_direct |= !whole;
    if (!whole || reading.known != (1U << COUNTERS) - 1)
        return false;
    const uint64_t *count = reading.counters;
    has_seen_multishot |= (int32_t)(count[COMPLETED] - count[SUBMITTED]) > 0;
    return !reading.has_polls && !has_seen_multishot && count[SUBMITTED] == count[CONSUMED] &&
           count[CONSUMED] == count[COMPLETED] && count[COMPLETED] == count[REAPED];
}

static bool is_ring(int fd) {
    static const char ring[] = "anon_inode:[io_uring]";
    char path[PROC_PATH_BYTES], target[sizeof ring];
    struct stat status = {0};
    if (SYS_CALL(SYS_fstat, fd, &status) != 0 || ((status.st_mode & S_IFMT) && !S_ISREG(status.st_mode)))
        return false;
    proc_path(path, "/proc/thread-self/fd/", fd, "");
    return filter_allows(SYS_readlinkat) &&
           SYS_CALL(SYS_readlinkat, AT_FDCWD, path, target, sizeof target) == sizeof ring - 1 &&
           memcmp(target, ring, sizeof ring - 1) == 0;
}

void rings_look(struct ring_state *state, void (*visit_buffer)(uintptr_t begin, uintptr_t end)) {
    if (!state->in_use)
        return;
    *state = (struct ring_state){.in_use = true};
    long descriptors = (long)lines_number("/proc/thread-self/status", "FDSize:");
    descriptors = descriptors ? descriptors : descriptor_limit();
    bool any = false;
    for (int fd = 0; fd < descriptors; fd++) {
        long flags = SYS_CALL(SYS_fcntl, fd, F_GETFL);
        if (flags < 0)
            continue;
        state->may_be_direct |= (flags & O_DIRECT) != 0;
        if ((flags & O_ACCMODE) != O_RDWR || !is_ring(fd))
            continue;
        any = true;
        if (!is_idle(fd, (struct reading){.state = state, .visit_buffer = visit_buffer}))
            state->may_be_busy = true;
    }
    state->may_be_busy |= !any;
}
