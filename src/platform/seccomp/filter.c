#include "platform/seccomp/filter.h"

#include "platform/arch/cpu.h"
#include "platform/seccomp/filter_program.h"
#include "platform/seccomp/filter_trial.h"
#include "platform/sys.h"
#include "platform/threads/tasks.h"

#include <linux/seccomp.h>
#include <string.h>

// Room for two programs of the greatest length. Real ones have a few hundred steps.
enum { MOST_STEPS = 2 * BPF_MAXINSNS, MOST_PROGRAMS = 32 };

// The calls that every mode makes, which a filter written for Gleaner lets through.
// clang-format off
static const short basic_calls[] = {
    SYS_mmap, SYS_munmap, SYS_madvise, SYS_mremap, SYS_mprotect, SYS_getrandom, SYS_prlimit64, SYS_sysinfo, SYS_openat,
    SYS_read, SYS_getdents64, SYS_newfstatat, SYS_close, SYS_ioctl, SYS_pread64, SYS_process_vm_readv,
    SYS_getpid, SYS_gettid, SYS_tgkill, SYS_rt_sigaction, SYS_rt_tgsigqueueinfo, SYS_rt_sigprocmask, SYS_rt_sigreturn,
    SYS_futex, SYS_sched_yield, SYS_rt_sigpending, SYS_ppoll, SYS_getsockopt, SYS_fcntl, SYS_clone, SYS_exit,
    SYS_sched_getaffinity, SYS_fstat, SYS_geteuid, SYS_fchmod, SYS_ftruncate, SYS_write, SYS_clock_gettime,
};
// clang-format on

// A filter belongs to a thread, but any thread may collect or be stopped, so each is taken to apply to all.
// Programs are only added: the first `program_count` never change, and may be read without a lock.
static struct {
    bool started;
    bool inherited;      // there was a filter when the library was loaded, or /proc would not say
    unsigned most_known; // a thread with more filters than this has one that we have not seen
    bool unseen;         // such a thread has been found
    bool strict;         // seccomp's strict mode, which has no program
    unsigned program_count, step_count;
    struct sock_fprog programs[MOST_PROGRAMS];
    struct sock_filter steps[MOST_STEPS];
} filters;

// The loader has just made the same calls, so no filter can mind them.
__attribute__((constructor)) static void start(void) {
    if (__atomic_load_n(&filters.started, __ATOMIC_ACQUIRE))
        return;
    int count = task_filter_count();
    filters.inherited = count != 0;
    filters.most_known = count > 0 ? (unsigned)count : 0;
    __atomic_store_n(&filters.started, true, __ATOMIC_RELEASE);
}

static bool is_noted(const struct sock_fprog *program) {
    for (unsigned i = 0; i < filters.program_count; i++)
        if (filters.programs[i].len == program->len &&
            memcmp(filters.programs[i].filter, program->filter, program->len * sizeof *program->filter) == 0)
            return true;
    return false;
}

static void keep(const struct sock_fprog *program) {
    if (filters.program_count == MOST_PROGRAMS || program->len > MOST_STEPS - filters.step_count) {
        RELAXED_STORE(filters.unseen, true);
        return;
    }
    struct sock_filter *copy = &filters.steps[filters.step_count];
    memcpy(copy, program->filter, program->len * sizeof *copy);
    filters.step_count += program->len;
    filters.programs[filters.program_count] = (struct sock_fprog){program->len, copy};
    __atomic_store_n(&filters.program_count, filters.program_count + 1, __ATOMIC_RELEASE);
}

void filter_note(const struct sock_fprog *program) {
    __atomic_store_n(&sys_guard, filter_passes, __ATOMIC_RELEASE);
    if (!program)
        RELAXED_STORE(filters.strict, true);
    else if (!is_noted(program))
        keep(program);
    __atomic_fetch_add(&filters.most_known, 1, __ATOMIC_RELAXED);
}

bool filter_is_programs_own(void) {
    return __atomic_load_n(&sys_guard, __ATOMIC_ACQUIRE) || RELAXED_LOAD(filters.unseen);
}

bool filter_passes(long number, const long *arguments) {
    if (RELAXED_LOAD(filters.strict))
        return number == SYS_read || number == SYS_write || number == SYS_exit || number == SYS_rt_sigreturn;
    for (unsigned i = __atomic_load_n(&filters.program_count, __ATOMIC_ACQUIRE); i-- > 0;)
        if (!filter_program_is_harmless(&filters.programs[i], number, arguments))
            return false;
    return true;
}

static bool is_basic(long number) {
    for (size_t i = 0; i < sizeof basic_calls / sizeof *basic_calls; i++)
        if (basic_calls[i] == number)
            return true;
    return false;
}

void filter_look_again(void) {
    start();
    if (task_filter_count() > (int)RELAXED_LOAD(filters.most_known))
        RELAXED_STORE(filters.unseen, true);
}

bool filter_allows(long number) {
    start();
    if (!filter_passes(number, NULL))
        return false;
    if (number == SYS_clone)
        filter_look_again();
    // The basic calls are made without asking, so to deny them would save nobody. clone is the one that can be spared.
    if (RELAXED_LOAD(filters.unseen))
        return is_basic(number) && number != SYS_clone;
    return !filters.inherited || is_basic(number) || filter_trial_survives(number);
}

bool filter_is_known_to_allow(long number) {
    start();
    return filter_passes(number, NULL) && !RELAXED_LOAD(filters.unseen) &&
           (!filters.inherited || filter_trial_has_survived(number));
}
