#include "platform/seccomp/filter_trial.h"

#include "platform/arch/cpu.h"
#include "platform/helpers/helper.h"
#include "platform/memory/userfault.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>

// Above the number of any system call so far.
enum { CALL_LIMIT = 1024 };

enum verdict { UNTRIED, FATAL, SURVIVED };
static uint8_t verdicts[CALL_LIMIT];

// In memory that is shared with the copy.
struct trial {
    struct helper copy;
    long number;
    volatile uint8_t found[CALL_LIMIT];
};

// Copying a big process takes milliseconds, so one copy tries all that is likely to be asked. wait4 is first because
// a copy cannot be reaped without it, and prctl next because it is the surest way to prevent a core dump.
static const short usual_calls[] = {SYS_wait4,       SYS_prctl,     SYS_close_range,   SYS_getppid,   SYS_setpgid,
                                    SYS_statfs,      SYS_pwrite64,  SYS_fdatasync,     SYS_fadvise64, SYS_msync,
                                    SYS_userfaultfd, SYS_getrusage, SYS_io_uring_enter};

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

// A blocked SIGSYS kills, whatever handler the program has.
static void run_copy(struct helper *self) {
    struct trial *trial = self->job.context;
    self->may_be_reaped = verdicts[SYS_wait4] == SURVIVED;
    if (!forbid_core_dump())
        return;
    for (size_t i = 0; i < sizeof usual_calls / sizeof *usual_calls; i++) {
        if (filter_passes(usual_calls[i], NULL))
            try_call(trial->found, usual_calls[i]);
        __atomic_store_n(&self->may_be_reaped, verdicts[SYS_wait4] == SURVIVED, __ATOMIC_RELEASE);
    }
    try_call(trial->found, trial->number);
}

// Returns whether anything was learnt.
static bool hold_trial(long number) {
    struct trial *trial = helper_shared_memory(sizeof *trial);
    if (!trial)
        return false;
    trial->number = number;
    bool held = helper_start(&trial->copy, (struct helper_job){HELPER_TRIAL, run_copy, .context = trial});
    bool learnt = false;
    for (size_t call = 0; call < CALL_LIMIT; call++) {
        if (trial->found[call] != UNTRIED) {
            RELAXED_STORE(verdicts[call], trial->found[call]);
            learnt = true;
        }
    }
    // A copy that could try nothing would do no better next time.
    if (held && !learnt)
        RELAXED_STORE(verdicts[RELAXED_LOAD(verdicts[SYS_wait4]) == SURVIVED ? number : SYS_wait4], FATAL);
    SYS_CALL(SYS_munmap, trial, sizeof *trial);
    return learnt;
}

// Without wait4 each copy would stay behind as a zombie, so the one that found this out is the last.
static bool can_hold_trial(void) {
    static const short needed[] = {SYS_wait4, SYS_mmap, SYS_munmap, SYS_rt_sigprocmask, SYS_prlimit64, SYS_exit};
    for (size_t i = 0; i < sizeof needed / sizeof *needed; i++)
        if (!filter_passes(needed[i], NULL))
            return false;
    return RELAXED_LOAD(verdicts[SYS_wait4]) != FATAL && !userfault_used_by_program() &&
           helper_is_possible(HELPER_TRIAL);
}

bool filter_trial_has_survived(long number) {
    return number >= 0 && number < CALL_LIMIT && RELAXED_LOAD(verdicts[number]) == SURVIVED;
}

bool filter_trial_survives(long number) {
    if (number < 0 || number >= CALL_LIMIT)
        return false;
    while (RELAXED_LOAD(verdicts[number]) == UNTRIED && can_hold_trial() && hold_trial(number))
        continue;
    return filter_trial_has_survived(number);
}
