#include "platform/helpers/worker.h"

#include "platform/arch/cpu.h"
#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/process/descriptor.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"
#include "platform/threads/tasks.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

enum { UNSHARE_FIRST = 2 }; // CLOSE_RANGE_UNSHARE
// The thread pointer goes in the middle of this much of the stack's top. Code built with a stack protector reads
// through it, and the starting thread's own block may be gone by then.
enum { THREAD_BLOCK_BYTES = 2 * PAGE_BYTES };

static bool any_started;
static int forbidden;

void worker_forbid(int change) {
    __atomic_fetch_add(&forbidden, change, __ATOMIC_SEQ_CST);
}

void worker_after_fork(void) {
    any_started = false;
    forbidden = 0;
}

bool worker_was_ever_started(void) {
    return __atomic_load_n(&any_started, __ATOMIC_SEQ_CST);
}

bool worker_is_possible(void) {
    // No process is its own child, so any other answer from wait4 is a filter's.
    return !__atomic_load_n(&forbidden, __ATOMIC_SEQ_CST) && filter_allows(SYS_clone) && filter_allows(SYS_wait4) &&
           filter_allows(SYS_getppid) && SYS_CALL(SYS_wait4, os_process_id(), NULL, WNOHANG | __WALL) == -ECHILD &&
           task_may_have_children();
}

// While a worker held a copy of a descriptor, the program's closing it would not free its port or its lock. So the
// table is shared until the worker swaps it for an empty one. Before Linux 5.9 that cannot be done, and the program
// waits instead until the copies are closed.
static int prepare(struct worker *worker, void (*body)(struct worker *self)) {
    __atomic_store_n(&any_started, true, __ATOMIC_SEQ_CST);
    bool can_unshare = filter_allows(SYS_close_range) && SYS_CALL(SYS_close_range, ~0U, ~0U, 0) == 0;
    *worker = (struct worker){.parent = os_process_id(), .shares_descriptors = can_unshare, .body = body};
    (void)filter_allows(SYS_prctl); // so that the worker finds the answer remembered
    return CLONE_UNTRACED | (can_unshare ? CLONE_FILES : 0);
}

// The numbers that can be in use. The limit may be far higher, or may have been lowered since they were opened.
static long table_size(void) {
    long size = (long)lines_number("/proc/thread-self/status", "FDSize:");
    return size > 0 ? size : descriptor_limit();
}

static bool detach(const struct worker *worker) {
    if (worker->shares_descriptors)
        return SYS_CALL(SYS_close_range, 0, ~0U, UNSHARE_FIRST) == 0;
    for (long fd = table_size(); fd-- > 0;)
        SYS_CALL(SYS_close, fd);
    return true;
}

static int run(void *argument) {
    struct worker *worker = argument;
    // The program's handler for SIGSEGV must not run here either.
    SYS_CALL(SYS_rt_sigprocmask, SIG_SETMASK, &(uint64_t){~0ULL}, NULL, sizeof(uint64_t));
    if (detach(worker)) {
        __atomic_store_n(&worker->detached, true, __ATOMIC_RELEASE);
        if (filter_allows(SYS_prctl))
            SYS_CALL(SYS_prctl, PR_SET_NAME, "gleaner-worker");
        worker->body(worker);
    }
    return 0;
}

static bool adopt(struct worker *worker, long process) {
    worker->process = process > 0 ? (int)process : 0;
    while (!worker->shares_descriptors && !__atomic_load_n(&worker->detached, __ATOMIC_ACQUIRE) &&
           !worker_has_ended(worker))
        os_yield();
    return process > 0;
}

bool worker_start(struct worker *worker, void (*body)(struct worker *self), char *stack, size_t size) {
    int flags = prepare(worker, body) | CLONE_VM | CLONE_SETTLS;
    char *top = stack + size - THREAD_BLOCK_BYTES;
    int saved = errno;
    long process = clone(run, top, flags, worker, NULL, top + THREAD_BLOCK_BYTES / 2, NULL);
    errno = saved;
    return adopt(worker, process);
}

bool worker_start_copy(struct worker *worker, void (*body)(struct worker *self)) {
    long process = SYS_CALL(SYS_clone, prepare(worker, body));
    if (process == 0)
        for (int status = run(worker);;)
            SYS_CALL(SYS_exit, status);
    return adopt(worker, process);
}

bool worker_is_unwanted(const struct worker *worker) {
    return __atomic_load_n(&worker->dismissed, __ATOMIC_RELAXED) || SYS_CALL(SYS_getppid) != worker->parent;
}

static bool reap(struct worker *worker, int flags) {
    // The child of a fork that ran no handlers has its parent's record, perhaps in memory that they share.
    if (worker->process && worker->parent != os_process_id())
        return true;
    long result = worker->process ? SYS_CALL(SYS_wait4, worker->process, NULL, __WALL | flags) : -ECHILD;
    if (result != 0 && result != -EINTR)
        worker->process = 0;
    return !worker->process;
}

bool worker_has_ended(struct worker *worker) {
    return reap(worker, WNOHANG);
}

void worker_dismiss(struct worker *worker) {
    __atomic_store_n(&worker->dismissed, true, __ATOMIC_RELAXED);
}

void worker_end(struct worker *worker) {
    if (worker_has_ended(worker))
        return;
    worker_dismiss(worker);
    // Until it is reaped, the number cannot be another process's.
    SYS_CALL(SYS_tgkill, worker->process, worker->process, SIGKILL);
    while (!reap(worker, 0))
        continue;
}

void *worker_shared_memory(size_t size) {
    long address = SYS_CALL(SYS_mmap, 0, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1);
    return sys_failed(address) ? NULL : (void *)address;
}
