#include "platform/seccomp/filter_trial.h"

#include "platform/arch/cpu.h"
#include "platform/memory/userfault.h"
#include "platform/os.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"
#include "platform/threads/tasks.h"

#include <errno.h>
#include <linux/sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

// Above the number of any system call so far.
enum { CALL_LIMIT = 1024 };

enum verdict { UNTRIED, FATAL, SURVIVED };
static uint8_t verdicts[CALL_LIMIT];

// Copying a big process takes milliseconds, so one copy tries all that is likely to be asked. wait4 is first because
// a copy cannot be reaped without it, and prctl next because it is the surest way to prevent a core dump.
static const short usual_calls[] = {SYS_wait4,  SYS_prctl,       SYS_close_range, SYS_getppid,
                                    SYS_statfs, SYS_pwrite64,    SYS_fdatasync,   SYS_fadvise64,
                                    SYS_msync,  SYS_userfaultfd, SYS_getrusage,   SYS_io_uring_enter};

// A limit of one byte is too small for a core file, and is the one value that also keeps a core from a pipe.
static bool forbid_core_dump(void) {
    const struct rlimit one_byte = {1, 1}, none = {0, 0};
    if (verdicts[SYS_prctl] == SURVIVED && SYS_CALL(SYS_prctl, PR_SET_DUMPABLE, 0) == 0)
        return true;
    return SYS_CALL(SYS_prlimit64, 0, RLIMIT_CORE, &one_byte, NULL) == 0 ||
           SYS_CALL(SYS_prlimit64, 0, RLIMIT_CORE, &none, NULL) == 0;
}

// The verdict is written before the call, since there may be no afterwards.
static void try_call(volatile uint8_t *found, long number) {
    if (verdicts[number] != UNTRIED)
        return;
    found[number] = FATAL;
    if (number == SYS_prctl)
        SYS_CALL(SYS_prctl, PR_SET_DUMPABLE, 0);
    else
        SYS_CALL(number, -1, -1, -1, -1, -1, -1);
    found[number] = verdicts[number] = SURVIVED;
}

static void run_copy(volatile uint8_t *found, long number) {
    if (forbid_core_dump()) {
        for (size_t i = 0; i < sizeof usual_calls / sizeof *usual_calls; i++)
            if (filter_passes(usual_calls[i], NULL))
                try_call(found, usual_calls[i]);
        try_call(found, number);
    }
    for (;;)
        SYS_CALL(SYS_exit, 0);
}

// Returns whether anything was learnt.
static bool hold_trial(long number) {
    long shared = SYS_CALL(SYS_mmap, 0, CALL_LIMIT, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (sys_failed(shared))
        return false;
    volatile uint8_t *found = (uint8_t *)shared;
    // A blocked SIGSYS kills, whatever handler the program has. CLONE_VFORK waits for the end of the copy without
    // wait4, and with CLONE_FILES the copy keeps no file open.
    uint64_t mask = os_block_signals();
    long copy = SYS_CALL(SYS_clone, CLONE_VFORK | CLONE_FILES | CLONE_UNTRACED);
    if (copy == 0)
        run_copy(found, number);
    bool learnt = false;
    for (size_t call = 0; call < CALL_LIMIT; call++) {
        if (found[call] != UNTRIED) {
            RELAXED_STORE(verdicts[call], found[call]);
            learnt = true;
        }
    }
    while (copy > 0 && RELAXED_LOAD(verdicts[SYS_wait4]) == SURVIVED &&
           SYS_CALL(SYS_wait4, copy, NULL, __WCLONE, NULL) == -EINTR)
        continue;
    // A copy that could try nothing would do no better next time.
    if (copy > 0 && !learnt)
        RELAXED_STORE(verdicts[RELAXED_LOAD(verdicts[SYS_wait4]) == SURVIVED ? number : SYS_wait4], FATAL);
    os_restore_signals(mask);
    SYS_CALL(SYS_munmap, shared, CALL_LIMIT);
    return learnt;
}

// Without wait4 each copy would stay behind as a zombie, so the one that found this out is the last.
static bool can_hold_trial(void) {
    static const short needed[] = {SYS_wait4, SYS_mmap, SYS_munmap, SYS_rt_sigprocmask, SYS_prlimit64, SYS_exit};
    for (size_t i = 0; i < sizeof needed / sizeof *needed; i++)
        if (!filter_passes(needed[i], NULL))
            return false;
    return RELAXED_LOAD(verdicts[SYS_wait4]) != FATAL && !userfault_used_by_program() && filter_allows(SYS_clone) &&
           task_may_have_children();
}

bool filter_trial_survives(long number) {
    if (number < 0 || number >= CALL_LIMIT)
        return false;
    while (RELAXED_LOAD(verdicts[number]) == UNTRIED && can_hold_trial() && hold_trial(number))
        continue;
    return RELAXED_LOAD(verdicts[number]) == SURVIVED;
}
