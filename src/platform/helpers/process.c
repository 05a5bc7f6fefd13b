#include "platform/helpers/kinds.h"

#include "platform/arch/cpu.h"
#include "platform/helpers/list.h"
#include "platform/lock.h"
#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/process/descriptor.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"
#include "platform/threads/signal_action.h"

#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>

enum { UNSHARE_FIRST = 2 }; // CLOSE_RANGE_UNSHARE
// The thread pointer goes in the middle of this much of the stack's top. Code built with a stack protector reads
// through it, and the starting thread's own block may be gone by then.
enum { THREAD_BLOCK_BYTES = 2 * PAGE_BYTES };
// Between a new process's looks at whether it may begin. Its starter needs three calls, if it has a processor.
enum { LOOK_AGAIN_NS = 20000 };

// The numbers that can be in use. The limit may be far higher, or may have been lowered since they were opened.
static long table_size(void) {
    long size = (long)lines_number("/proc/thread-self/status", "FDSize:");
    return size > 0 ? size : descriptor_limit();
}

// While a helper held a copy of a descriptor, the program's closing it would not free its port or its lock. So the
// table is shared until the helper swaps it for an empty one. Before Linux 5.9 that cannot be done, nor if it is to
// keep a descriptor, and the program waits instead until the copies are closed.
static bool detach(const struct helper *helper) {
    int kept = helper->job.descriptor > 0 ? helper->job.descriptor : -1;
    if (helper->shares_descriptors)
        return SYS_CALL(SYS_close_range, kept + 1, ~0U, UNSHARE_FIRST) == 0 &&
               (kept < 0 || SYS_CALL(SYS_close_range, 0, kept - 1, 0) == 0);
    for (long fd = table_size(); fd-- > 0;)
        if (fd != kept)
            SYS_CALL(SYS_close, fd);
    return true;
}

static void await_detachment(struct helper *helper) {
    bool holds_files = !helper->shares_descriptors || helper->job.descriptor > 0 || helper->let_go;
    while (holds_files && !__atomic_load_n(&helper->detached, __ATOMIC_ACQUIRE) && !helper_has_ended(helper))
        os_yield();
}

static int run(void *argument) {
    struct helper *helper = argument;
    // The program's handler for SIGSEGV must not run here either.
    SYS_CALL(SYS_rt_sigprocmask, SIG_SETMASK, &(uint64_t){~0ULL}, NULL, sizeof(uint64_t));
    if (detach(helper)) {
        if (helper->let_go)
            helper->let_go();
        __atomic_store_n(&helper->detached, true, __ATOMIC_RELEASE);
        if (filter_allows(SYS_prctl))
            SYS_CALL(SYS_prctl, PR_SET_NAME, "gleaner-worker");
        // Once it began to exit, the kernel would forget that it had been stopped, which leave_job has yet to ask.
        while (!__atomic_load_n(&helper->may_begin, __ATOMIC_ACQUIRE) && !helper_is_unwanted(helper))
            nap(LOOK_AGAIN_NS);
        helper->job.body(helper);
    }
    return 0;
}

void helper_exit(void) {
    SYS_CALL(SYS_exit_group, 0);
    for (;;)
        SYS_CALL(SYS_exit, 0);
}

static long create(struct helper *helper) {
    int flags = CLONE_UNTRACED | (helper->shares_descriptors ? CLONE_FILES : 0);
    if (helper->job.kind == HELPER_PROCESS) {
        char *top = helper->job.stack + helper->job.stack_bytes - THREAD_BLOCK_BYTES;
        return clone(run, top, flags | CLONE_VM | CLONE_SETTLS, helper, NULL, top + THREAD_BLOCK_BYTES / 2, NULL);
    }
    long process = SYS_CALL(SYS_clone, flags);
    if (process == 0) {
        run(helper);
        helper_exit();
    }
    return process;
}

// A child that stops or continues sends SIGCHLD, whatever signal it sends when it ends. So a helper leaves the job,
// which a shell stops as a whole. False if it may have been stopped before it could.
static bool leave_job(int process) {
    SYS_CALL(SYS_setpgid, process, process);
    SYS_CALL(SYS_tgkill, process, process, SIGCONT);
    return SYS_CALL(SYS_wait4, process, NULL, __WALL | WNOHANG | WCONTINUED) != process;
}

// Takes back the SIGCHLD of a helper that has since been reaped. One from a child of the program's may have come first,
// or have been merged with it, and is then sent again.
static void take_back_signal(int process) {
    uint64_t set = SIGNAL_BIT(SIGCHLD);
    siginfo_t info = {0};
    if (!filter_allows(SYS_rt_sigtimedwait) || !filter_allows(SYS_waitid) ||
        SYS_CALL(SYS_rt_sigtimedwait, &set, &info, &(struct timespec){0}, sizeof set) != SIGCHLD)
        return;
    if (info.si_pid == process) {
        info.si_pid = 0;
        SYS_CALL(SYS_waitid, P_ALL, 0, &info, WEXITED | WSTOPPED | WCONTINUED | WNOHANG | WNOWAIT, NULL);
        if (!info.si_pid)
            return;
    }
    // Only the main thread may queue the kernel's own codes for the whole process.
    if (!filter_allows(SYS_rt_sigqueueinfo) || SYS_CALL(SYS_rt_sigqueueinfo, os_process_id(), SIGCHLD, &info) != 0)
        if (filter_allows(SYS_kill))
            SYS_CALL(SYS_kill, os_process_id(), SIGCHLD);
}

bool helper_start_process(struct helper *helper) {
    // The filter is asked first: that may take a trial, and so the list's lock. The helper finds the answers
    // remembered.
    helper->shares_descriptors = filter_allows(SYS_close_range) && SYS_CALL(SYS_close_range, ~0U, ~0U, 0) == 0;
    bool can_leave_job = filter_allows(SYS_setpgid);
    (void)filter_allows(SYS_prctl);
    if (!helper_list_lock())
        return false;
    int process = helper_list_is_open() ? (int)create(helper) : 0;
    bool may_have_signalled = false;
    if (process > 0) {
        helper->ticket = helper_list_add(process);
        helper->id = process;
        may_have_signalled = can_leave_job && !leave_job(process);
        __atomic_store_n(&helper->may_begin, !may_have_signalled, __ATOMIC_RELEASE);
    }
    helper_list_unlock();
    if (may_have_signalled) {
        helper_end(helper);
        take_back_signal(process);
    }
    await_detachment(helper);
    return process > 0;
}

// CLONE_VFORK waits for its end without wait4, and with CLONE_FILES it keeps no file open. It is never on the list,
// whose lock is held for as long as it lasts.
bool helper_start_trial(struct helper *helper) {
    if (!helper_list_lock())
        return false;
    long process = SYS_CALL(SYS_clone, CLONE_VFORK | CLONE_FILES | CLONE_UNTRACED);
    if (process == 0) {
        helper->job.body(helper);
        helper_exit();
    }
    while (process > 0 && __atomic_load_n(&helper->may_be_reaped, __ATOMIC_ACQUIRE) &&
           SYS_CALL(SYS_wait4, process, NULL, __WCLONE, NULL) == -EINTR)
        continue;
    helper_list_unlock();
    return process > 0;
}

static int run_program(void *argument) {
    struct helper *helper = argument;
    helper->job.body(helper);
    helper_exit();
}

bool helper_start_program(struct helper *helper) {
    int process = clone(run_program, helper->job.stack + helper->job.stack_bytes, CLONE_VM | CLONE_VFORK, helper);
    helper->id = process > 0 ? process : 0;
    return helper->id;
}

void helper_await_program(struct helper *helper) {
    while (SYS_CALL(SYS_wait4, helper->id, NULL, __WALL, NULL) == -EINTR)
        continue;
    helper->id = 0;
}
