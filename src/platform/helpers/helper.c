#include "platform/helpers/helper.h"

#include "platform/helpers/kinds.h"
#include "platform/helpers/list.h"
#include "platform/limits/limits.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"
#include "platform/threads/tasks.h"

#include <errno.h>
#include <limits.h>
#include <sys/mman.h>
#include <sys/wait.h>

// Places for processes and threads that are left to the service, whose other processes cannot ask us to make way.
enum { RESERVED_PLACES = 8 };

// How many the program may start before it could miss the places of our processes, as judged when the last one was
// found possible. Negative if there has been none since they were last ended.
static long starts_left = -1;

static bool is_process(enum helper_kind kind) {
    return kind == HELPER_PROCESS || kind == HELPER_COPY;
}

static bool filter_allows_kind(enum helper_kind kind) {
    if (!filter_allows(SYS_clone) || !filter_allows(SYS_exit))
        return false;
    // What some version of glibc calls for a thread, and what helper_give_way does.
    if (kind == HELPER_LIBC_THREAD)
        return filter_allows(SYS_clone3) && filter_allows(SYS_set_robust_list) && filter_allows(SYS_rseq) &&
               filter_allows(SYS_sched_setscheduler);
    if (kind == HELPER_PROGRAM)
        return filter_allows(SYS_wait4);
    // No process is its own child, so any other answer from wait4 is a filter's.
    return !is_process(kind) || (filter_allows(SYS_wait4) && filter_allows(SYS_getppid) && filter_allows(SYS_tgkill) &&
                                 SYS_CALL(SYS_wait4, os_process_id(), NULL, WNOHANG | __WALL) == -ECHILD);
}

static bool list_is_open(void) {
    if (!helper_list_lock())
        return false;
    bool open = helper_list_is_open();
    helper_list_unlock();
    return open;
}

size_t helper_spare_places(void) {
    size_t places = limits_tasks();
    return places > RESERVED_PLACES ? places - RESERVED_PLACES : 0;
}

// Reading the limits may itself take a reader or a trial. Those last only a moment, so they do without.
bool helper_is_possible(enum helper_kind kind) {
    if ((is_process(kind) && !list_is_open()) || !filter_allows_kind(kind))
        return false;
    if (kind == HELPER_READER || kind == HELPER_TRIAL || kind == HELPER_PROGRAM)
        return kind != HELPER_TRIAL || task_may_have_children();
    size_t places = helper_spare_places();
    if (!is_process(kind) || !places)
        return places > 0;
    __atomic_store_n(&starts_left, places < LONG_MAX ? (long)places : LONG_MAX, __ATOMIC_RELAXED);
    return task_may_have_children();
}

void helpers_make_way(void) {
    if (__atomic_load_n(&starts_left, __ATOMIC_RELAXED) >= 0 && !memory_is_parents() &&
        __atomic_sub_fetch(&starts_left, 1, __ATOMIC_RELAXED) < 0) {
        helpers_hold_off();
        helpers_allow();
    }
}

// The others begin with the caller's mask, and must not run the program's handlers.
static bool start_masked(struct helper *helper) {
    uint64_t signals = os_block_signals();
    enum helper_kind kind = helper->job.kind;
    bool started = is_process(kind)         ? helper_start_process(helper)
                   : kind == HELPER_TRIAL   ? helper_start_trial(helper)
                   : kind == HELPER_PROGRAM ? helper_start_program(helper)
                                            : helper_start_thread(helper);
    os_restore_signals(signals);
    return started;
}

bool helper_start_letting_go(struct helper *helper, struct helper_job job, void (*let_go)(void)) {
    int program_errno = errno;
    *helper = (struct helper){.job = job, .let_go = let_go, .parent = os_process_id()};
    bool started = job.kind == HELPER_LIBC_THREAD ? helper_start_libc_thread(helper) : start_masked(helper);
    errno = program_errno;
    return started;
}

bool helper_start(struct helper *helper, struct helper_job job) {
    return helper_start_letting_go(helper, job, NULL);
}

bool helper_is_unwanted(const struct helper *self) {
    return __atomic_load_n(&self->dismissed, __ATOMIC_RELAXED) || SYS_CALL(SYS_getppid) != self->parent;
}

// The child of a fork has its parent's record, perhaps in memory that they share, and must leave it alone.
static bool is_ours(const struct helper *helper) {
    return helper->id && helper->parent == os_process_id();
}

bool helper_has_ended(struct helper *helper) {
    if (!is_ours(helper))
        return true;
    if (helper_list_has_ended(helper->ticket))
        helper->id = 0;
    return !helper->id;
}

void helper_dismiss(struct helper *helper) {
    if (is_ours(helper))
        __atomic_store_n(&helper->dismissed, true, __ATOMIC_RELAXED);
}

void helper_kill(struct helper *helper) {
    helper_dismiss(helper);
    if (is_ours(helper))
        helper_list_kill(helper->ticket);
}

void helper_end(struct helper *helper) {
    if (!is_ours(helper))
        return;
    if (is_process(helper->job.kind)) {
        helper_kill(helper);
        helper_list_await(helper->ticket);
        helper->id = 0;
    } else if (helper->job.kind == HELPER_PROGRAM) {
        helper_await_program(helper);
    } else {
        helper_join_thread(helper);
    }
}

void *helper_shared_memory(size_t size) {
    long address = SYS_CALL(SYS_mmap, 0, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1);
    return sys_failed(address) ? NULL : (void *)address;
}
