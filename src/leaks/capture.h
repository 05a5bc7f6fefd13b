// The calling thread's stack, as a site in the depot.
#ifndef GLEANER_LEAKS_CAPTURE_H
#define GLEANER_LEAKS_CAPTURE_H

#include "leaks/unwind/unwind.h"
#include "leaks/unwind/unwind_cache.h"
#include "platform/arch/cpu.h"
#include "platform/arch/stack_switch.h"

// Deep enough to reach main in all but recursive code.
enum { CAPTURE_DEFAULT_DEPTH = 128 };

// Loads libunwind, which allocates. Says so on stderr if it cannot, and stacks are then a frame or two deep.
void capture_start(void);

// In place of that, for a process that may never want a stack. capture_start_late then does the rest, if this is a safe
// moment for it; the caller must be free to allocate.
void capture_prepare(void);
void capture_start_late(void);
// Starts late while the libraries are still in sight, or else never.
void capture_before_chroot(void);
bool capture_is_ready(void);
// NULL, or why a late start has failed or wary walks have had to end.
const char *capture_obstacle(void);
// Whether this thread is inside a walk or a late start.
bool capture_is_under_way(void);

// The slow way to what capture_site returns.
uint32_t capture_walk(uintptr_t base, uintptr_t caller_sp, size_t depth);

// The stack of the function that this is written in, from the call by which the program entered Gleaner. 0 if memory
// is short, or if the thread is already inside a walk.
ALWAYS_INLINE uint32_t capture_site(size_t depth) {
    uintptr_t base = (uintptr_t)__builtin_frame_address(0);
    uint32_t site = unwind_cache_follow(base, depth);
    if (UNLIKELY(!site)) {
        site = capture_walk(base, CPU_CALLER_SP(), depth);
        stack_scrub_page();
    }
    return site;
}

// The same for a program that is being kept alive, not examined. It is slower, but reads nothing that may be unmapped
// however wrong the unwind tables are, and does not need to be told of frees. It
// gives 0 rather than wait long for any lock.
uint32_t capture_site_warily(size_t depth);

// Whether the code is Gleaner's or libc's.
bool capture_is_runtime(uintptr_t address);
// The innermost frame of the program's own, below which the stack holds only what Gleaner and libc are doing for it.
bool capture_live_frame(struct live_frame *live);

// Walks may hold libunwind's locks and the loader's, which a child would inherit. `only_wary` says that this process
// makes no other kind.
void capture_before_fork(bool only_wary);
void capture_after_fork(bool only_wary, bool in_child);

#endif
