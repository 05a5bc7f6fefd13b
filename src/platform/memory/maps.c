#include "platform/memory/maps.h"

#include "platform/memory/file_systems.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/sys.h"

#include <string.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>

enum { LINE_ROOM = 4096 };

// The stack may be a coroutine's, and small.
static char room[LINE_ROOM];

struct cursor {
    const char *at, *end;
};

// What a line says of the file behind a mapping.
struct file {
    uint64_t device, inode;
    struct cursor name;
    bool shared;
};

// The end of the text will do for a space.
static bool read_number(struct cursor *text, unsigned base, char terminator, uint64_t *number) {
    *number = 0;
    int digits = 0;
    for (; text->at < text->end && *text->at != terminator; text->at++, digits++) {
        char letter = *text->at;
        bool decimal = letter >= '0' && letter <= '9';
        if (!(decimal || (base == 16 && letter >= 'a' && letter <= 'f')) ||
            __builtin_mul_overflow(*number, base, number))
            return false;
        *number += (uint64_t)(decimal ? letter - '0' : letter - 'a' + 10);
    }
    if (text->at == text->end)
        return digits > 0 && terminator == ' ';
    text->at++;
    return digits > 0;
}

static bool begins(struct cursor name, const char *prefix) {
    return (size_t)(name.end - name.at) >= strlen(prefix) && memcmp(name.at, prefix, strlen(prefix)) == 0;
}

// A name that is no path comes from the kernel, and is the truth. For a shared file, the path is only a guess.
static enum backing classify_by_name(struct cursor name, bool shared) {
    if (begins(name, "anon_inode:[io_uring]"))
        return BACKING_QUEUE;
    if (begins(name, "[stack]"))
        return BACKING_MAIN_STACK;
    if (name.at == name.end || begins(name, "[heap]") || begins(name, "[anon") || begins(name, "[stack:"))
        return shared ? BACKING_SHARED_MEMORY : BACKING_PRIVATE;
    if (!begins(name, "/"))
        return BACKING_DEVICE;
    // Whatever the file is, the pages that the process has written are ordinary memory, and no others are read.
    if (!shared)
        return BACKING_PRIVATE_FILE;
    if (begins(name, "/secretmem (deleted)"))
        return BACKING_SECRET;
    if (begins(name, "/dev/zero") || begins(name, "/dev/shm/") || begins(name, "/SYSV") || begins(name, "/memfd:"))
        return BACKING_SHARED_MEMORY;
    return begins(name, "/dev/") || begins(name, "/sys/") || begins(name, "/dmabuf:") ? BACKING_DEVICE
                                                                                      : BACKING_SHARED_FILE;
}

static void guess_backing(struct mapping *mapping, const struct file *file) {
    mapping->backing = classify_by_name(file->name, file->shared);
    mapping->holds_completions = begins(file->name, "/[aio]");
    mapping->shares_file = file->shared && begins(file->name, "/") && !begins(file->name, "/dev/zero");
}

static bool parse(const char *line, size_t length, struct mapping *mapping, struct file *file) {
    struct cursor text = {line, line + length};
    *mapping = (struct mapping){0};
    if (!read_number(&text, 16, '-', &mapping->begin) || !read_number(&text, 16, ' ', &mapping->end) ||
        mapping->begin >= mapping->end || text.end - text.at < 5 || text.at[4] != ' ')
        return false;
    const char *flags = text.at;
    text.at += 5;
    uint64_t offset, major, minor;
    if ((flags[3] != 's' && flags[3] != 'p') || !read_number(&text, 16, ' ', &offset) ||
        !read_number(&text, 16, ':', &major) || !read_number(&text, 16, ' ', &minor) ||
        !read_number(&text, 10, ' ', &file->inode))
        return false;
    while (text.at < text.end && *text.at == ' ')
        text.at++;
    *file = (struct file){makedev(major, minor), file->inode, text, flags[3] == 's'};
    mapping->access = (flags[0] == 'r' ? ACCESS_READ : 0) | (flags[1] == 'w' ? ACCESS_WRITE : 0) |
                      (flags[2] == 'x' ? ACCESS_EXECUTE : 0);
    guess_backing(mapping, file);
    return true;
}

bool maps_parse_line(const char *line, size_t length, struct mapping *mapping) {
    struct file file;
    return parse(line, length, mapping, &file);
}

static bool can_only_read(const struct stat *status) {
    long user = SYS_CALL(SYS_geteuid);
    return user > 0 && status->st_uid != user && !(status->st_mode & (S_IWGRP | S_IWOTH));
}

// Huge pages count as a file: mincore knows only of those in this process's page tables, which a fork does not copy.
static enum backing classify_shared_file(const struct mapping *mapping, const struct file *file) {
    enum file_system system = file_system_of(file->device);
    bool under_dev = begins(file->name, "/dev/");
    if (system == FILE_SYSTEM_KERNEL)
        return BACKING_DEVICE;
    // Paths are looked up only where no server can be kept waiting for, as it might be one of the stopped threads.
    struct stat status = {0};
    bool found =
        (system == FILE_SYSTEM_MEMORY || under_dev) && os_stat(file->name.at, &status) && status.st_ino == file->inode;
    if (found && !S_ISREG(status.st_mode))
        return BACKING_DEVICE;
    if (system == FILE_SYSTEM_MEMORY)
        return found && !(mapping->access & ACCESS_WRITE) && can_only_read(&status) ? BACKING_FOREIGN_MEMORY
                                                                                    : BACKING_SHARED_MEMORY;
    if (system == FILE_SYSTEM_OTHER)
        return BACKING_SHARED_FILE;
    // Out of sight, as after a chroot. To read only what is in memory is right for a file and harmless to a device.
    if (under_dev)
        return begins(file->name, "/dev/hugepages") ? BACKING_SHARED_FILE : BACKING_SHARED_MEMORY;
    return mapping->backing == BACKING_SHARED_MEMORY ? BACKING_SHARED_FILE : mapping->backing;
}

static void verify_backing(struct mapping *mapping, const struct file *file) {
    if (file->shared && begins(file->name, "/"))
        mapping->backing = classify_shared_file(mapping, file);
}

struct listing {
    bool (*visit)(const struct mapping *mapping);
    size_t count;
};

static bool visit_line(const char *line, size_t length, void *context) {
    struct listing *listing = context;
    struct mapping mapping;
    struct file file;
    if (!parse(line, length, &mapping, &file))
        return false;
    verify_backing(&mapping, &file);
    listing->count++;
    return listing->visit(&mapping);
}

bool maps_each(bool (*visit)(const struct mapping *mapping)) {
    struct listing listing = {visit, 0};
    file_systems_forget_idle();
    // Not /proc/self, which is empty once the main thread has exited.
    return lines_read("/proc/thread-self/maps", room, sizeof room, visit_line, &listing) && listing.count > 0;
}

// The PROCMAP_QUERY request, which older headers lack.
struct query_request {
    uint64_t size, filter, address, begin, end, flags, page_size, offset, inode;
    uint32_t major, minor, name_size, build_id_size;
    uint64_t name, build_id;
};
#define QUERY_REQUEST _IOWR('f', 17, struct query_request)
enum { QUERY_OR_NEXT = 0x10 };

struct maps_query maps_query_open(void) {
    int fd = os_open("/proc/thread-self/maps");
    return (struct maps_query){.fd = fd, .failed = fd < 0};
}

void maps_query_close(struct maps_query *query) {
    os_close(query->fd);
}

struct mapping maps_next(struct maps_query *query, uintptr_t address, enum maps_filter filter) {
    struct query_request request = {.size = sizeof request,
                                    .filter = filter | QUERY_OR_NEXT,
                                    .address = address,
                                    .name_size = sizeof room,
                                    .name = (uintptr_t)room};
    long result = query->failed ? -ENOENT : SYS_CALL(SYS_ioctl, query->fd, QUERY_REQUEST, &request);
    query->failed |= result != 0 && result != -ENOENT;
    if (result != 0)
        return (struct mapping){.begin = UINTPTR_MAX, .end = UINTPTR_MAX};
    query->was_shared = request.flags & MAPS_SHARED;
    struct cursor name = {room, room + (request.name_size ? request.name_size - 1 : 0)};
    struct file file = {makedev(request.major, request.minor), request.inode, name, query->was_shared};
    struct mapping mapping = {request.begin, request.end,
                              .access = request.flags & (ACCESS_READ | ACCESS_WRITE | ACCESS_EXECUTE)};
    guess_backing(&mapping, &file);
    verify_backing(&mapping, &file);
    return mapping;
}

size_t maps_data_bytes(void) {
    return lines_number("/proc/thread-self/status", "VmData:") << 10;
}

// In smaps, a mapping's line is followed by figures, and last by its flags.
struct survey {
    void (*visit)(uintptr_t begin, uintptr_t end);
    struct mapping mapping;
    unsigned zeroes; // how many of the figures for its private pages are 0
    bool written;
    bool believable;
};

static bool survey_line(const char *line, size_t length, void *context) {
    static const char labels[][20] = {"Anonymous:", "Swap:", "Private_Hugetlb:", "Shared_Hugetlb:"};
    // An emulator may make the figures up. This library's own data is a file's page that has certainly been written.
    static volatile bool witness = true;
    witness = true;
    struct survey *survey = context;
    struct cursor text = {line, line + length};
    if (!(line[0] >= 'A' && line[0] <= 'Z')) {
        survey->written = !maps_parse_line(line, length, &survey->mapping);
        survey->zeroes = 0;
    }
    uint64_t kilobytes;
    for (size_t i = 0; i < sizeof labels / sizeof *labels; i++) {
        if (begins(text, labels[i]) && line_number_after(line, labels[i], 10, &kilobytes)) {
            survey->written |= kilobytes != 0;
            survey->zeroes += kilobytes == 0;
        }
    }
    if (!begins(text, "VmFlags:"))
        return true;
    if ((uintptr_t)&witness >= survey->mapping.begin && (uintptr_t)&witness < survey->mapping.end)
        survey->believable = survey->written;
    if (survey->zeroes == sizeof labels / sizeof *labels && !survey->written)
        survey->visit(survey->mapping.begin, survey->mapping.end);
    return true;
}

bool maps_each_unwritten(void (*visit)(uintptr_t begin, uintptr_t end)) {
    struct survey survey = {.visit = visit};
    return lines_read("/proc/thread-self/smaps", room, sizeof room, survey_line, &survey) && survey.believable;
}
