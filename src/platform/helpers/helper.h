// The processes and threads that work for the collector. All start here, and helpers_hold_off ends every one that
// could outlast the program's image or keep a right that the program gives up.
//
// A process of ours holds none of the program's descriptors, takes no signal, causes no SIGCHLD, and is hidden from
// wait and from debuggers. It may be killed at any moment without its starter being told, so it takes no lock that the
// program needs, and its work counts only once it has said that it is complete.
//
// Nothing here changes errno. The calls on one `struct helper` take turns; the others need no lock.
#ifndef GLEANER_PLATFORM_HELPERS_HELPER_H
#define GLEANER_PLATFORM_HELPERS_HELPER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum helper_kind {
    // A process in the program's own memory, on a stack of at least 32 KB. It has no thread-local storage.
    HELPER_PROCESS,
    // A process in a copy of the memory as it is now, below the caller's frame. `helper` must be in shared memory.
    HELPER_COPY,
    // The same, for a moment: helper_start returns when it has ended. It needs no system call but clone and exit.
    HELPER_TRIAL,
    // A process whose body is to exec, and shares the memory until it has: helper_start returns then. Its starter must
    // end it before returning to the program, which lets it run even as the program exits. It has copies of the
    // descriptors, and must close them.
    HELPER_PROGRAM,
    // A thread that libc does not know of. It has its starter's thread-local storage, and must be ended before the
    // starter takes a signal again. So the program cannot exec or change user while it lasts.
    HELPER_THREAD,
    // The same with a descriptor table of its own, for a moment: helper_start returns when it has ended.
    HELPER_READER,
    // A detached thread that libc knows, so it may run a client's code and changes user with the others. It ends when
    // its body returns. libc allocates for it, so no lock of malloc's may be held.
    HELPER_LIBC_THREAD,
};

struct helper;

struct helper_job {
    enum helper_kind kind;
    void (*body)(struct helper *self);
    void *context;
    char *stack; // for a process, a program, a thread or a reader
    size_t stack_bytes;
    int descriptor; // one that a process is to keep, if it is above 0
};

// Zero is no helper. It must stay in place while the helper runs.
struct helper {
    struct helper_job job;
    void (*let_go)(void);
    int id, parent;          // `id` is 0 once it is known to have ended
    uint64_t ticket;         // a process's, on the list
    int running;             // a thread's: the kernel clears it when the stack is no longer in use
    bool shares_descriptors; // for a moment, until it has let go of them
    bool detached;           // it has
    bool may_begin;          // it has left the program's job
    bool dismissed;          // the program is waiting for it to end
    bool may_be_reaped;      // set by the body of a trial, once it knows that wait4 is allowed
};

// Whether one can be started without harm: no seccomp filter would punish it, and the service has processes to spare.
// Ask before each start, as the answer changes.
bool helper_is_possible(enum helper_kind kind);
// For threads that are started together: how many places the service can spare.
size_t helper_spare_places(void);
bool helper_start(struct helper *helper, struct helper_job job);
// The same for a process that must not keep something of the program's: it calls `let_go` first, unless that is NULL,
// and the caller waits for that.
bool helper_start_letting_go(struct helper *helper, struct helper_job job, void (*let_go)(void));

// For the body of a process, which is to ask often and return if so: the program has gone, or has failed to kill it.
bool helper_is_unwanted(const struct helper *self);
// For any thread of a process of ours: ends that process.
_Noreturn void helper_exit(void);
// For the body of a thread: keeps it from taking a processor away from the program when it wakes. It still gets its
// fair share, so that waiting for it is brief.
void helper_give_way(void);

// For a process: true once it will run no more, so that its stack and its record may be used again.
bool helper_has_ended(struct helper *helper);
// Makes a process unwanted, and does not wait.
void helper_dismiss(struct helper *helper);
// Kills a process, and does not wait.
void helper_kill(struct helper *helper);
// Kills a process and waits until it has ended, which is at most a second: one that is stuck in the kernel, as on a
// frozen disk, is reaped later. For a thread or a program, waits until it ends by itself.
void helper_end(struct helper *helper);

// Ends every process as helper_end does, and lets none start until as many calls of helpers_allow. Returns whether
// there was any. Both are safe in a signal handler, and do nothing in a child of vfork.
bool helpers_hold_off(void);
void helpers_allow(void);
// Whether any process has neither ended nor been killed. It changes nothing, and is for assertions.
bool helpers_may_be_running(void);
// Before the program starts a process or a thread: ends ours if it may soon need their places. It costs nothing
// otherwise.
void helpers_make_way(void);

// Zeroes that copies share, taking memory only where they are written. NULL on failure.
void *helper_shared_memory(size_t size);

#endif
