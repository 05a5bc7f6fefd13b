// See platform/arch/cpu.h.
#ifndef GLEANER_PLATFORM_AARCH64_CPU_H
#define GLEANER_PLATFORM_AARCH64_CPU_H

#include <arm_neon.h>
#include <pthread.h>

#define ARCH_NAME "AArch64"
#define ARCH_ELF_MACHINE EM_AARCH64
#define ARCH_AUDIT AUDIT_ARCH_AARCH64

// The frame pointer does not tell: the frame record may be anywhere in the frame.
#ifdef __clang__
#define CPU_CALLER_SP() ((uintptr_t)__builtin_sponentry())
#else
#define CPU_CALLER_SP() ((uintptr_t)__builtin_dwarf_cfa())
#endif
#define CPU_OF_THREAD(type, offset) (*(__typeof__(type) *)(cpu_thread_pointer() + (offset)))

enum { RED_ZONE = 0, TLS_ABOVE_DESCRIPTOR = true };

ALWAYS_INLINE uintptr_t cpu_stack_pointer(void) {
    uintptr_t sp;
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    return sp;
}

static inline uintptr_t cpu_thread_pointer(void) {
    return (uintptr_t)__builtin_thread_pointer();
}

// The thread pointer is the end of the descriptor, whose size only glibc knows.
static inline uintptr_t cpu_thread_descriptor(void) {
    return (uintptr_t)pthread_self();
}

// XPACLRI, written as the hint that it is on processors without pointer authentication.
ALWAYS_INLINE uintptr_t cpu_plain_return_address(uintptr_t address) {
    register uintptr_t link __asm__("x30") = address;
    __asm__("hint 7" : "+r"(link));
    return link;
}

static inline uint64_t cpu_ticks(void) {
    uint64_t ticks;
    __asm__ volatile("mrs %0, cntvct_el0" : "=r"(ticks));
    return ticks;
}

// YIELD takes no time on most cores. ISB takes about as long as x86's PAUSE, which the spin counts assume.
static inline void cpu_relax(void) {
    __asm__ volatile("isb" : : : "memory");
}

static inline void cpu_prefetch_to_write(uintptr_t address) {
    __builtin_prefetch((const void *)address, 1);
}

// No plain instruction both reads and writes memory. Release order gives what x86-64 gives to every store.
static inline void cpu_or_byte(uint8_t *byte, uint8_t bits) { // NOLINT(readability-non-const-parameter)
    __atomic_fetch_or(byte, bits, __ATOMIC_RELEASE);
}

// Gathers one bit from each of 64 bytes that are all ones or all zeroes. NEON has no instruction for it, so each byte
// keeps the bit for its place among eight, and three rounds of adding neighbours bring the eight together.
ALWAYS_INLINE uint64_t neon_bits(uint8x16_t a, uint8x16_t b, uint8x16_t c, uint8x16_t d) {
    const uint8x16_t places = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201));
    uint8x16_t fours = vpaddq_u8(vpaddq_u8(a & places, b & places), vpaddq_u8(c & places, d & places));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)), 0);
}

#define NEON_COMPARE_64(compare, bytes, operand)                                                                       \
    neon_bits(compare(vld1q_u8(bytes), operand), compare(vld1q_u8((bytes) + 16), operand),                             \
              compare(vld1q_u8((bytes) + 32), operand), compare(vld1q_u8((bytes) + 48), operand))

ALWAYS_INLINE uint64_t cpu_bytes_at_most(const uint8_t *bytes, uint8_t limit) {
    return NEON_COMPARE_64(vcleq_u8, bytes, vdupq_n_u8(limit));
}

ALWAYS_INLINE uint64_t cpu_bytes_having(const uint8_t *bytes, uint8_t flags) {
    return NEON_COMPARE_64(vtstq_u8, bytes, vdupq_n_u8(flags));
}

#endif
