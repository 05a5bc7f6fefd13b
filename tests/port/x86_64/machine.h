// See port/machine.h.
#ifndef GLEANER_TESTS_PORT_X86_64_MACHINE_H
#define GLEANER_TESTS_PORT_X86_64_MACHINE_H

#define MACHINE_LOADER "/lib64/ld-linux-x86-64.so.2"
#define MACHINE_SIGNED
#define MACHINE_RETURN_42 0xb8, 42, 0, 0, 0, 0xc3
#define MACHINE_PLACE_NAMES                                                                                            \
    "rbx", "r12", "r15", "r10", "low half of xmm7", "high half of xmm15", "top of the red zone",                       \
        "bottom of the red zone", "upper lane of ymm8"
enum { MACHINE_PLACES = 9, MACHINE_PAUSE_CALL = SYS_pause };

static inline __attribute__((always_inline)) void machine_scrub(void) {
    if (__builtin_cpu_supports("avx"))
        __asm__ volatile("vzeroall");
    __asm__ volatile("sub $32768, %%rsp; mov %%rsp, %%rdi; mov $4096, %%ecx; xor %%eax, %%eax; rep stosq\n"
                     "add $32768, %%rsp\n"
                     ".irp r, rdx, rsi, rdi, r8, r9, r10, r11; xor %%\\r, %%\\r; .endr\n"
                     ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15; pxor %%xmm\\n, %%xmm\\n; .endr"
                     :
                     :
                     : "memory", "cc");
}

// NOLINTNEXTLINE(readability-non-const-parameter)
static inline void machine_hold_pointers(void *volatile *slots, int *stage) {
    __asm__ volatile("mov (%0), %%rbx; mov 8(%0), %%r12; mov 16(%0), %%r15; mov 24(%0), %%r10\n"
                     "movq 32(%0), %%xmm7; movhps 40(%0), %%xmm15\n"
                     "mov 48(%0), %%rax; mov %%rax, -8(%%rsp); mov 56(%0), %%rax; mov %%rax, -128(%%rsp)\n"
                     "xor %%eax, %%eax; .irp at, 0,8,16,24,32,40,48,56; mov %%rax, \\at(%0); .endr\n"
                     "test %2, %2; jz 1f\n"
                     "vmovq 64(%0), %%xmm8; vperm2f128 $8, %%ymm8, %%ymm8, %%ymm8; mov %%rax, 64(%0)\n"
                     "1: lock incl (%1)\n"
                     "2: pause; cmpl $2, (%1); jl 2b\n"
                     "mov %%rbx, (%0); mov %%r12, 8(%0); mov %%r15, 16(%0); mov %%r10, 24(%0)\n"
                     "movq %%xmm7, 32(%0); movhps %%xmm15, 40(%0)\n"
                     "mov -8(%%rsp), %%rax; mov %%rax, 48(%0); mov -128(%%rsp), %%rax; mov %%rax, 56(%0)\n"
                     "test %2, %2; jz 3f\n"
                     "vextractf128 $1, %%ymm8, %%xmm8; vmovq %%xmm8, 64(%0); vzeroupper\n"
                     "3:"
                     :
                     : "D"(slots), "S"(stage), "d"(__builtin_cpu_supports("avx"))
                     : "rax", "rbx", "r10", "r12", "r15", "xmm7", "xmm8", "xmm15", "memory", "cc");
}

static inline void machine_hold_complement_in_vector(uint64_t value, void *ready) {
    __asm__ volatile("movq %0, %%xmm9; pcmpeqd %%xmm8, %%xmm8; pxor %%xmm8, %%xmm9; lock incl (%1); 1: pause; jmp 1b"
                     :
                     : "r"(value), "r"(ready)
                     : "xmm8", "xmm9", "memory");
}

#endif
