// Hides the signal that stops threads from the calls it cuts short. SA_RESTART restarts most system calls, but not
// those with a timeout, those that wait for a signal, or those that have already moved some data.
#ifndef GLEANER_PRELOAD_WRAPPERS_RESUME_H
#define GLEANER_PRELOAD_WRAPPERS_RESUME_H

// Fortified headers define read, poll and others inline, and clang would then not export the wrappers of those names.
// So a file that wraps one includes this first.
#undef _FORTIFY_SOURCE

#include "platform/clock.h"
#include "platform/threads/stop.h"

#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/time.h>
#include <time.h>

#define WRAPPER __attribute__((visibility("default")))

// The value of `call`, which is made again for as long as `interrupted` holds of its `result`, the collector alone
// was the cause, and `worth_repeating` holds.
#define RESUME_IF(interrupted, call, worth_repeating)                                                                  \
    ({                                                                                                                 \
        int entry_errno_ = errno;                                                                                      \
        __typeof__(call) result;                                                                                       \
        do {                                                                                                           \
            errno = entry_errno_;                                                                                      \
            stop_forget_interruption();                                                                                \
            result = (call);                                                                                           \
        } while (__builtin_expect((interrupted), 0) && stop_interrupted(-EINTR) && (worth_repeating));                 \
        result;                                                                                                        \
    })
#define FAILED_WITH_EINTR (result == -1 && errno == EINTR)
#define RESUME(call) RESUME_IF(FAILED_WITH_EINTR, call, true)

// When a relative timeout ends, so that repeating a call does not extend it. It starts zeroed but for `clock`.
struct deadline {
    clockid_t clock;
    bool started;
    int64_t end;          // In nanoseconds. 0 if the timeout needs no adjusting: it is absent, zero, invalid or vast.
    struct timespec left; // What deadline_timespec last returned.
};

#define DEADLINE_INIT                                                                                                  \
    { .clock = CLOCK_MONOTONIC }

// The first call on a deadline returns the timeout as it is; later ones return what is left of it.
int deadline_ms(struct deadline *deadline, int timeout);
const struct timespec *deadline_timespec(struct deadline *deadline, const struct timespec *timeout);
// These two write what is left into the timeout, for the calls that do so themselves.
struct timespec *deadline_update_timespec(struct deadline *deadline, struct timespec *timeout);
struct timeval *deadline_update_timeval(struct deadline *deadline, struct timeval *timeout);

struct timespec deadline_split(int64_t nanoseconds);

// `set`, or if it holds the stop signal a copy in `spare` without it. sigfillset leaves that signal out, but memset
// does not. Only the word that the kernel reads is read or copied.
const sigset_t *mask_without_stop(const sigset_t *set, sigset_t *spare);

#endif
