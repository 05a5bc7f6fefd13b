// System calls made directly. They leave errno alone, are no cancellation points, and cannot be interposed, so they
// are safe inside malloc and while other threads are stopped.
#ifndef GLEANER_PLATFORM_SYS_H
#define GLEANER_PLATFORM_SYS_H

// Relative, so that a test program built on its own can include this file.
#include "arch/arch.h"
#include "compat.h"

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>

// Returns the kernel's result: a negated errno value on failure.
static inline long sys_trap6(long number, long a, long b, long c, long d, long e, long f);

// It also defines WITH_LEGACY_CALLS(...), which keeps its arguments only where the calls exist that newer ones have
// replaced. AArch64 has no open, stat, readlink, unlink, dup2, pipe, poll, select, pause, epoll_wait, signalfd or fork.
#include ARCH_HEADER_IN(arch, sys.h)

// Set once the program has installed a seccomp filter: whether that filter lets a call through. A call that it would
// punish fails with EPERM instead. Weak, so that this header needs no source file.
__attribute__((weak, visibility("hidden"))) bool (*sys_guard)(long number, const long arguments[6]);

static inline long sys_call6(long number, long a, long b, long c, long d, long e, long f) {
    bool (*guard)(long, const long *) = __atomic_load_n(&sys_guard, __ATOMIC_ACQUIRE);
    const long arguments[] = {a, b, c, d, e, f};
    if (__builtin_expect(guard != NULL, 0) && !guard(number, arguments))
        return -EPERM;
    return sys_trap6(number, a, b, c, d, e, f);
}

#define SYS_CALL_PADDED(number, a, b, c, d, e, f, ...)                                                                 \
    sys_call6(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
// SYS_CALL(SYS_name, up to six arguments)
#define SYS_CALL(...) SYS_CALL_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

static inline bool sys_failed(long result) {
    return (unsigned long)result > -4096UL;
}

// Whether the 8 bytes at the address can be read. The kernel reads a signal set before it looks at what to do with it.
static inline bool sys_can_read(uintptr_t address) {
    return address && SYS_CALL(SYS_rt_sigprocmask, -1, address, 0, sizeof(uint64_t)) == -EINVAL;
}

#endif
