#include "platform/memory/file_systems.h"

#include "platform/arch/cpu.h"
#include "platform/proc/lines.h"
#include "platform/sys.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/sysmacros.h>

// A host can have thousands of mounts, so answers are kept. Few programs map shared files from more than three.
enum { REMEMBERED = 16 };
// A line of mountinfo has two paths before the type.
enum { LINE_ROOM = 4096 };

struct answer {
    uint64_t device; // 0 for none
    enum file_system kind;
    bool asked;
};

static struct answer answers[REMEMBERED];
static char room[LINE_ROOM];

static const char *after_fields(const char *line, int count) {
    for (; line && count > 0; count--)
        line = (line = strchr(line, ' ')) ? line + 1 : NULL;
    return line ? line : "";
}

static uint64_t device_at(const char *text, unsigned base) {
    uint64_t major = 0, minor = 0;
    line_number_after(text, "", base, &major);
    line_number_after(text, ":", base, &minor);
    return makedev(major, minor);
}

struct probe {
    uint64_t address, device;
};

static bool find_probe(const char *line, size_t length, void *context) {
    (void)length;
    struct probe *probe = context;
    uint64_t begin = 0;
    if (line_number_after(line, "", 16, &begin) && begin == probe->address)
        probe->device = device_at(after_fields(line, 3), 16);
    return probe->device == 0;
}

// The kernel's own tmpfs, which is behind memfd_create, System V and anonymous shared memory, is in no list of mounts.
static uint64_t shared_memory_device(void) {
    static uint64_t device;
    long page = device ? -1 : SYS_CALL(SYS_mmap, 0, PAGE_BYTES, PROT_NONE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (!sys_failed(page)) {
        struct probe probe = {.address = (uint64_t)page};
        lines_read("/proc/thread-self/maps", room, sizeof room, find_probe, &probe);
        SYS_CALL(SYS_munmap, page, PAGE_BYTES);
        device = probe.device;
    }
    return device;
}

static enum file_system kind_of_type(const char *type) {
    static const struct {
        char name[12];
        uint8_t kind;
    } types[] = {
        {"tmpfs ", FILE_SYSTEM_MEMORY},   {"devtmpfs ", FILE_SYSTEM_MEMORY}, {"ramfs ", FILE_SYSTEM_MEMORY},
        {"rootfs ", FILE_SYSTEM_MEMORY},  {"sysfs ", FILE_SYSTEM_KERNEL},    {"proc ", FILE_SYSTEM_KERNEL},
        {"debugfs ", FILE_SYSTEM_KERNEL}, {"tracefs ", FILE_SYSTEM_KERNEL},  {"selinuxfs ", FILE_SYSTEM_KERNEL},
    };
    for (size_t i = 0; i < sizeof types / sizeof *types; i++)
        if (strncmp(type, types[i].name, strlen(types[i].name)) == 0)
            return types[i].kind;
    return FILE_SYSTEM_OTHER;
}

static bool find_mount(const char *line, size_t length, void *context) {
    (void)length;
    struct answer *answer = context;
    const char *separator = strstr(line, " - "); // a space in a path is escaped
    if (separator && device_at(after_fields(line, 2), 10) == answer->device)
        answer->kind = kind_of_type(separator + strlen(" - "));
    return answer->kind == FILE_SYSTEM_UNLISTED;
}

enum file_system file_system_of(uint64_t device) {
    if (major(device) != 0)
        return FILE_SYSTEM_OTHER;
    if (device == 0)
        return FILE_SYSTEM_UNLISTED;
    if (device == shared_memory_device())
        return FILE_SYSTEM_MEMORY;
    struct answer *answer = answers;
    for (struct answer *each = answers; each < answers + REMEMBERED && answer->device != device; each++)
        if (each->device == device || each->device == 0)
            answer = each;
    if (answer->device != device) {
        *answer = (struct answer){.device = device};
        lines_read("/proc/thread-self/mountinfo", room, sizeof room, find_mount, answer);
    }
    answer->asked = true;
    return answer->kind;
}

void file_systems_forget_idle(void) {
    for (struct answer *each = answers; each < answers + REMEMBERED; each++)
        *each = each->asked ? (struct answer){each->device, each->kind, false} : (struct answer){0};
}
