// See platform/sys.h.
#ifndef GLEANER_PLATFORM_X86_64_SYS_H
#define GLEANER_PLATFORM_X86_64_SYS_H

#define WITH_LEGACY_CALLS(...) __VA_ARGS__

static inline long sys_trap6(long number, long a, long b, long c, long d, long e, long f) {
    register long r10 __asm__("r10") = d;
    register long r8 __asm__("r8") = e;
    register long r9 __asm__("r9") = f;
    long result;
    __asm__ volatile("syscall"
                     : "=a"(result)
                     : "a"(number), "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return result;
}

#endif
