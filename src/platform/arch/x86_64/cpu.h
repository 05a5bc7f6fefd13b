// See platform/arch/cpu.h.
#ifndef GLEANER_PLATFORM_X86_64_CPU_H
#define GLEANER_PLATFORM_X86_64_CPU_H

#include <emmintrin.h>

#define ARCH_NAME "x86-64"
#define ARCH_ELF_MACHINE EM_X86_64
#define ARCH_AUDIT AUDIT_ARCH_X86_64

#define CPU_CALLER_SP() ((uintptr_t)__builtin_frame_address(0) + 2 * sizeof(uintptr_t))
#define CPU_OF_THREAD(type, offset) (*(__typeof__(type) __seg_fs *)(offset))

enum { RED_ZONE = 128, TLS_ABOVE_DESCRIPTOR = false };

ALWAYS_INLINE uintptr_t cpu_stack_pointer(void) {
    uintptr_t sp;
    __asm__ volatile("mov %%rsp, %0" : "=r"(sp));
    return sp;
}

static inline uintptr_t cpu_thread_pointer(void) {
    uintptr_t pointer;
    __asm__("mov %%fs:0, %0" : "=r"(pointer));
    return pointer;
}

static inline uintptr_t cpu_thread_descriptor(void) {
    return cpu_thread_pointer();
}

ALWAYS_INLINE uintptr_t cpu_plain_return_address(uintptr_t address) {
    return address;
}

static inline uint64_t cpu_ticks(void) {
    return __builtin_ia32_rdtsc();
}

static inline void cpu_relax(void) {
    _mm_pause();
}

// The compiler's own form only asks to read, which leaves a line that another processor has seen to be won later.
static inline void cpu_prefetch_to_write(uintptr_t address) {
    __asm__("prefetchw (%0)" : : "r"(address));
}

static inline void cpu_or_byte(uint8_t *byte, uint8_t bits) { // NOLINT(readability-non-const-parameter)
    __asm__ volatile("orb %1, %0" : "+m"(*byte) : "iq"(bits) : "memory", "cc");
}

ALWAYS_INLINE uint64_t cpu_bytes_at_most(const uint8_t *bytes, uint8_t limit) {
    const __m128i bound = _mm_set1_epi8((char)limit);
    uint64_t bits = 0;
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        __m128i group = _mm_load_si128((const __m128i *)bytes + i);
        bits |= (uint64_t)(unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(_mm_min_epu8(group, bound), group)) << (16 * i);
    }
    return bits;
}

ALWAYS_INLINE uint64_t cpu_bytes_having(const uint8_t *bytes, uint8_t flags) {
    const __m128i wanted = _mm_set1_epi8((char)flags);
    uint64_t lacking = 0;
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        __m128i group = _mm_and_si128(_mm_load_si128((const __m128i *)bytes + i), wanted);
        lacking |= (uint64_t)(unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(group, _mm_setzero_si128())) << (16 * i);
    }
    return ~lacking;
}

#endif
