// The calls by which a program gives up a right, or that fail while another process shares its memory. See settle.h.
#include "rights.h"

#include "../shim.h"
#include "resume.h"
#include "settle.h"

#include "collector/collector.h"
#include "collector/probation/probation.h"
#include "leaks/capture.h"
#include "platform/compat.h"
#include "platform/elf/symbols.h"
#include "platform/limits/limits.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/proc/kept_files.h"
#include "platform/seccomp/filter.h"
#include "platform/threads/tasks.h"

#include <grp.h>
#include <sched.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

// libc has these, and no header for them.
int capset(void *header, const void *data);
int pivot_root(const char *new_root, const char *old_root);

enum loss { LOSES_NOTHING, LOSES_RIGHT, LOSES_DUMPABILITY, LOSES_ROOT, MAY_LOSE_CHILDREN };

// A leak check borrows /proc from its reporter instead.
static bool keeps_files(void) {
    return shim_start() && !shim.watching && !memory_is_parents();
}

// Without its page tables a process finds the pages in use with mincore. If it may not, it would have to read them all.
// Nor could probation see which pages on disk have been touched.
static bool needs_pagemap(void) {
    return !filter_allows(SYS_mincore) || probation_writes_when_undumpable();
}

// The collector's lock keeps a pause from reading /proc while the root changes, and makes keepers take turns. It is
// tried for a while only, as its holder may be a thread that a signal handler has stopped.
static bool lock_collector(void) {
    for (uint64_t began = os_now(); !collector_try_lock(); os_yield())
        if (os_now() - began > NS_PER_S)
            return false;
    return true;
}

// Returns whether the collector is left locked.
static bool before_loss(enum loss loss) {
    if (loss == LOSES_NOTHING)
        return false;
    if (loss == LOSES_ROOT && shim_start() && !memory_is_parents())
        capture_before_chroot();
    settle_begin();
    if (loss == MAY_LOSE_CHILDREN)
        tasks_forget_namespace();
    bool keeps = loss == LOSES_ROOT ? keeps_files() : loss == LOSES_DUMPABILITY && keeps_files() && needs_pagemap();
    if (!keeps || !lock_collector())
        return false;
    if (loss == LOSES_ROOT) {
        limits_keep_files();
        tasks_before_chroot();
        kept_files_before_chroot();
        return true;
    }
    kept_files_keep_pagemap();
    collector_unlock();
    return false;
}

static void after_loss(enum loss loss, bool locked) {
    if (locked) {
        kept_files_after_chroot();
        collector_unlock();
    }
    if (loss != LOSES_NOTHING)
        settle_end();
}

#define LOSING(loss, call)                                                                                             \
    ({                                                                                                                 \
        bool locked_ = before_loss(loss);                                                                              \
        __typeof__(call) result_ = (call);                                                                             \
        after_loss(loss, locked_);                                                                                     \
        result_;                                                                                                       \
    })

#define WRAP(loss, name, parameters, arguments)                                                                        \
    WRAPPER int name parameters {                                                                                      \
        return LOSING(loss, NEXT(name) arguments); /* NOLINT(bugprone-macro-parentheses) */                            \
    }

static enum loss loss_by_unshare(long flags) {
    return flags & CLONE_NEWPID ? MAY_LOSE_CHILDREN : LOSES_RIGHT;
}

WRAP(LOSES_DUMPABILITY, setuid, (uid_t user), (user))
WRAP(LOSES_DUMPABILITY, seteuid, (uid_t user), (user))
WRAP(LOSES_DUMPABILITY, setreuid, (uid_t real, uid_t effective), (real, effective))
WRAP(LOSES_DUMPABILITY, setresuid, (uid_t real, uid_t effective, uid_t saved), (real, effective, saved))
WRAP(LOSES_DUMPABILITY, setfsuid, (uid_t user), (user))
WRAP(LOSES_DUMPABILITY, setgid, (gid_t group), (group))
WRAP(LOSES_DUMPABILITY, setegid, (gid_t group), (group))
WRAP(LOSES_DUMPABILITY, setregid, (gid_t real, gid_t effective), (real, effective))
WRAP(LOSES_DUMPABILITY, setresgid, (gid_t real, gid_t effective, gid_t saved), (real, effective, saved))
WRAP(LOSES_DUMPABILITY, setfsgid, (gid_t group), (group))
WRAP(LOSES_RIGHT, setgroups, (size_t count, const gid_t *groups), (count, groups))
WRAP(LOSES_RIGHT, initgroups, (const char *user, gid_t group), (user, group))
WRAP(LOSES_RIGHT, capset, (void *header, const void *data), (header, data))
WRAP(LOSES_RIGHT, setrlimit, (__rlimit_resource_t which, const struct rlimit *limit), (which, limit))
WRAP(LOSES_RIGHT, setrlimit64, (__rlimit_resource_t which, const struct rlimit64 *limit), (which, limit))
WRAP(limit ? LOSES_RIGHT : LOSES_NOTHING, prlimit,
     (pid_t process, enum __rlimit_resource which, const struct rlimit *limit, struct rlimit *old),
     (process, which, limit, old))
WRAP(limit ? LOSES_RIGHT : LOSES_NOTHING, prlimit64,
     (pid_t process, enum __rlimit_resource which, const struct rlimit64 *limit, struct rlimit64 *old),
     (process, which, limit, old))
WRAP(LOSES_ROOT, chroot, (const char *path), (path))
WRAP(LOSES_ROOT, pivot_root, (const char *new_root, const char *old_root), (new_root, old_root))
WRAP(loss_by_unshare(flags), unshare, (int flags), (flags))
WRAP(MAY_LOSE_CHILDREN, setns, (int fd, int type), (fd, type))

static enum loss loss_by_prctl(int option, long setting) {
    enum { SET_MDWE = 65 }; // older headers lack it
    switch (option) {
    case PR_SET_DUMPABLE:
        return setting ? LOSES_NOTHING : LOSES_DUMPABILITY;
    case PR_CAP_AMBIENT:
        return setting == PR_CAP_AMBIENT_IS_SET ? LOSES_NOTHING : LOSES_RIGHT;
    case PR_CAPBSET_DROP:
    case PR_SET_NO_NEW_PRIVS:
    case PR_SET_SECUREBITS:
    case SET_MDWE:
        return LOSES_RIGHT;
    default:
        return LOSES_NOTHING;
    }
}

static enum loss loss_by_call(long number, long a, long b, long c) {
    switch (number) {
    case SYS_setuid:
    case SYS_setreuid:
    case SYS_setresuid:
    case SYS_setfsuid:
    case SYS_setgid:
    case SYS_setregid:
    case SYS_setresgid:
    case SYS_setfsgid:
        return LOSES_DUMPABILITY;
    case SYS_setgroups:
    case SYS_capset:
    case SYS_setrlimit:
    case SYS_landlock_restrict_self:
    case SYS_execve:
    case SYS_execveat:
        return LOSES_RIGHT;
    case SYS_prlimit64:
        return c ? LOSES_RIGHT : LOSES_NOTHING;
    case SYS_chroot:
    case SYS_pivot_root:
        return LOSES_ROOT;
    case SYS_unshare:
        return loss_by_unshare(a);
    case SYS_setns:
        return MAY_LOSE_CHILDREN;
    case SYS_prctl:
        return loss_by_prctl((int)a, b);
    default:
        return LOSES_NOTHING;
    }
}

bool rights_are_lost_by(long number, long a, long b, long c) {
    return loss_by_call(number, a, b, c) != LOSES_NOTHING;
}

long rights_system_call(long number, long a, long b, long c, long d, long e, long f) {
    return LOSING(loss_by_call(number, a, b, c), NEXT(syscall)(number, a, b, c, d, e, f));
}

int rights_prctl(int option, long a, long b, long c, long d) {
    return LOSING(loss_by_prctl(option, a), NEXT(prctl)(option, a, b, c, d));
}
