#include "platform/limits/limits.h"

#include "platform/arch/cpu.h"
#include "platform/limits/cgroup.h"
#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/sys.h"

#include <string.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>

enum { OVERCOMMIT_NEVER = 2 }; // the strict setting of vm.overcommit_memory
// Version 1 has no word for no limit, and shows the highest number of pages that it can count.
#define HIGHEST_REAL_LIMIT ((size_t)1 << 62)

// While files are being kept, a group's use is read although it has no limit yet.
static bool expects_limits;
static bool is_overcommit_strict; // as last read

static size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

static size_t left_of(size_t limit, size_t used) {
    return limit == SIZE_MAX ? SIZE_MAX : limit - least(used, limit);
}

static size_t or_zero(size_t number) {
    return number == SIZE_MAX ? 0 : number;
}

static size_t resource_limit(int resource) {
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    SYS_CALL(SYS_prlimit64, 0, resource, NULL, &limit);
    return limit.rlim_cur;
}

static size_t statistic(const struct cgroup *group, const char *version_1, const char *version_2) {
    return or_zero(limit_file_number(&group->file, group->is_version_2 ? version_2 : version_1));
}

// The kernel drops the pages of files, mapped or not, and its own caches, before it kills. Version 1 does not tell
// those caches from the rest of the kernel's memory, which is little.
static size_t memory_used_by(struct cgroup *group) {
    size_t charged = cgroup_read(group, group->is_version_2 ? "memory.current" : "memory.usage_in_bytes");
    // A sandbox may show the limit alone.
    if (charged == SIZE_MAX)
        return lines_number("/proc/thread-self/status", "RssAnon:") << 10;
    cgroup_read(group, "memory.stat");
    size_t cache = statistic(group, "total_inactive_file ", "inactive_file ") +
                   statistic(group, "total_active_file ", "active_file ");
    size_t kernels = group->is_version_2 ? limit_file_number(&group->file, "slab_reclaimable ")
                                         : cgroup_read(group, "memory.kmem.usage_in_bytes");
    return left_of(charged, cache + or_zero(kernels));
}

static size_t memory_limit_of(struct cgroup *group) {
    size_t limit = group->is_version_2 ? least(cgroup_read(group, "memory.max"), cgroup_read(group, "memory.high"))
                                       : cgroup_read(group, "memory.limit_in_bytes");
    return limit < HIGHEST_REAL_LIMIT ? limit : SIZE_MAX;
}

static size_t kilobytes(const struct limit_file *file, const char *label) {
    size_t count = limit_file_number(file, label);
    return count < SIZE_MAX >> 10 ? count << 10 : SIZE_MAX;
}

static struct memory_limits machine_memory(struct limit_file *file) {
    limit_file_read(file, "/proc/sys/vm/overcommit_memory");
    bool strict = limit_file_number(file, "") == OVERCOMMIT_NEVER;
    RELAXED_STORE(is_overcommit_strict, strict);
    limit_file_read(file, "/proc/meminfo");
    struct memory_limits limits = {.limit = kilobytes(file, "MemTotal:"), .room = kilobytes(file, "MemAvailable:")};
    if (strict)
        limits.room = least(limits.room, left_of(kilobytes(file, "CommitLimit:"), kilobytes(file, "Committed_AS:")));
    return limits;
}

struct memory_limits limits_memory(void) {
    struct cgroup group;
    struct memory_limits limits = machine_memory(&group.file);
    size_t used = 0; // a group uses at least what the one below it does
    bool is_own = true;
    for (bool more = cgroup_find(&group, "memory"); more; more = cgroup_go_up(&group), is_own = false) {
        size_t limit = memory_limit_of(&group);
        if (limit == SIZE_MAX && !(is_own && RELAXED_LOAD(expects_limits)))
            continue;
        size_t here = memory_used_by(&group);
        used = here > used ? here : used;
        limits.limit = least(limits.limit, limit);
        limits.is_cgroups |= left_of(limit, used) < limits.room;
        limits.room = least(limits.room, left_of(limit, used));
    }
    return limits;
}

// The kernel does not say how many tasks a user has, but it is no more than the machine has. Root has no such limit.
static size_t tasks_left_to_user(void) {
    size_t limit = resource_limit(RLIMIT_NPROC);
    if (limit == SIZE_MAX || SYS_CALL(SYS_geteuid) == 0)
        return SIZE_MAX;
    struct sysinfo machine = {0};
    return SYS_CALL(SYS_sysinfo, &machine) == 0 ? left_of(limit, machine.procs) : 0;
}

size_t limits_tasks(void) {
    struct cgroup group;
    size_t room = tasks_left_to_user();
    for (bool more = cgroup_find(&group, "pids"); more; more = cgroup_go_up(&group)) {
        size_t limit = cgroup_read(&group, "pids.max");
        if (limit != SIZE_MAX)
            room = least(room, left_of(limit, cgroup_read(&group, "pids.current")));
    }
    return room;
}

// A quota is so many microseconds in each period. Version 2 has both on one line.
static size_t processors_of(struct cgroup *group) {
    size_t quota = cgroup_read(group, group->is_version_2 ? "cpu.max" : "cpu.cfs_quota_us");
    if (quota == SIZE_MAX)
        return SIZE_MAX;
    if (group->is_version_2)
        memset(group->file.text, ' ', strcspn(group->file.text, " "));
    size_t period = group->is_version_2 ? limit_file_number(&group->file, "") : cgroup_read(group, "cpu.cfs_period_us");
    return or_zero(period) ? quota / period : SIZE_MAX;
}

unsigned limits_processors(void) {
    struct cgroup group;
    size_t count = os_processors();
    for (bool more = count > 1 && cgroup_find(&group, "cpu"); more; more = cgroup_go_up(&group))
        count = least(count, processors_of(&group));
    return count ? (unsigned)count : 1;
}

bool limits_count_mappings(void) {
    return RELAXED_LOAD(is_overcommit_strict) || resource_limit(RLIMIT_AS) != SIZE_MAX ||
           resource_limit(RLIMIT_DATA) != SIZE_MAX;
}

static void read_all(void) {
    limits_memory();
    limits_tasks();
    limits_processors();
}

void limits_keep_files(void) {
    RELAXED_STORE(expects_limits, true);
    limit_files_keep(read_all);
}
