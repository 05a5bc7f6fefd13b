// Parks threads in a signal handler. One thread at a time may be stopping others, with its own signals blocked:
// stop_begin, stop_request for each thread, stop_await, the work, stop_release.
#ifndef GLEANER_PLATFORM_STOP_H
#define GLEANER_PLATFORM_STOP_H

#include "platform/arch/cpu.h"

#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// glibc's set-id signal, which its interfaces let no program block, wait for or handle.
enum { STOP_SIGNAL_RESERVED = 33 };

// Once the thread is parked, and until stop_release:
//   - all its registers, vector ones too, are saved in [handler_sp, saved_end), which begins with a ucontext_t;
//   - that range is on the alternate stack if one is in use, else just below the red zone under `sp`.
struct stopped_thread {
    uint64_t ticket; // private: the round, and how far the thread has got
    int id;
    uintptr_t handler_sp;
    uintptr_t saved_end;
    uintptr_t sp;             // where the program was
    uintptr_t thread_pointer; // its pthread_t
};

// Takes over a signal, if it has not already. Signals that stop_request did not send go to the earlier handler.
// With `on_alternate_stack`, threads that have one park there, if signal_stacks.h finds that safe.
bool stop_install(int signal, bool on_alternate_stack);
// If the reserved signal has been taken over, does so again. Call it when glibc may have taken the signal back, as it
// does for the first thread, or when the answer of signal_stacks.h may have changed.
void stop_renew(void);

// If set, it is the first to see a signal that stop_request did not send, with all signals blocked, and returns whether
// it has dealt with one.
extern HIDDEN bool (*stop_on_other_signal)(siginfo_t *info, void *context);

void stop_begin(void);
// Returns the thread's record, or NULL if it could not be signalled.
const struct stopped_thread *stop_request(int thread);
// True once every thread asked has parked or ended. `timeout` is in nanoseconds.
bool stop_await(uint64_t timeout);
// Ends the round, complete or not. A thread that takes its signal later just carries on.
void stop_release(void);

// The threads asked in this round. One that ended instead of parking is not parked.
size_t stop_count(void);
const struct stopped_thread *stop_thread(size_t index);
bool stop_is_parked(const struct stopped_thread *thread);
bool stop_is_pending(const struct stopped_thread *thread);

// A whole round for every other thread of the process, as the kernel lists them. Returns NULL, after which the caller
// owes a stop_release, or else the reason why they could not be stopped.
const char *stop_every_thread(void);

// For wrappers of calls that a handler makes fail or end early. Forget before the call; afterwards stop_interrupted
// is true if parking alone cut in, just as a system call returned `result` (-EINTR, or a short count).
#define STOP_NOT_INTERRUPTED LONG_MIN
extern HIDDEN THREAD_LOCAL long stop_interrupted_result;

static inline void stop_forget_interruption(void) {
    RELAXED_STORE(stop_interrupted_result, STOP_NOT_INTERRUPTED);
}

static inline bool stop_interrupted(long result) {
    return RELAXED_LOAD(stop_interrupted_result) == result;
}

#endif
