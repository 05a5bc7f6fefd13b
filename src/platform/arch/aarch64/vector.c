#include "platform/arch/cpu.h"
#include "platform/arch/vector_filter.h"

// In a small address space the top byte is 0, which is common. This gives the places among 64 that follow a byte which
// could be a pointer's next highest, and the first place, whose neighbour is not looked at.
static inline uint64_t after_likely_bytes(const uint8_t *bytes, uintptr_t low, size_t span) {
    uint8_t least = (uint8_t)(low >> 8 * (TOP - 1)), most = (uint8_t)((low + span - 1) >> 8 * (TOP - 1));
    uint64_t likely = NEON_COMPARE_64(vcgeq_u8, bytes, vdupq_n_u8(least)) & cpu_bytes_at_most(bytes, most);
    return likely << 1 | 1;
}

// Looks only for the top byte, which is rare in anything but a pointer. Nothing outside the bytes is read.
static size_t filter_neon(const char *bytes, size_t size, uintptr_t low, size_t span, uintptr_t *found) {
    const uint8x16_t wanted = vdupq_n_u8((uint8_t)(low >> 8 * TOP));
    uintptr_t *next = found;
    uint64_t allowed = ~0ULL << TOP;
    size_t at = 0;
    for (; at + 64 <= size; at += 64, allowed = ~0ULL) {
        __builtin_prefetch(bytes + at + READ_AHEAD);
        uint64_t tops = NEON_COMPARE_64(vceqq_u8, (const uint8_t *)bytes + at, wanted);
        if (low >> 8 * TOP == 0)
            tops &= after_likely_bytes((const uint8_t *)bytes + at, low, span);
        for (tops &= allowed; tops; tops &= tops - 1)
            next = consider(bytes + at + __builtin_ctzll(tops), low, span, next);
    }
    // Most objects are shorter than 64 bytes. Narrowing a comparison of 16 leaves four bits for each byte.
    for (; at + 16 <= size; at += 16) {
        uint8x16_t equal = vceqq_u8(vld1q_u8((const uint8_t *)bytes + at), wanted);
        uint64_t tops = vget_lane_u64(vreinterpret_u64_u8(vshrn_n_u16(vreinterpretq_u16_u8(equal), 4)), 0);
        for (tops &= 0x1111111111111111ULL << (at ? 0 : 4 * TOP); tops; tops &= tops - 1)
            next = consider(bytes + at + __builtin_ctzll(tops) / 4, low, span, next);
    }
    return (size_t)(filter_from(bytes, at, size, low, span, next) - found);
}

// How many of the bytes, each all ones or all zeroes, are ones.
static inline size_t count_true(uint8x16_t truths) {
    return vaddvq_u8(vshrq_n_u8(truths, 7));
}

static size_t replace_neon(uint8_t *bytes, size_t size, struct replacement rule) {
    const uint8x16_t set = vreinterpretq_u8_u64(vdupq_n_u64(rule.set));
    const uint8x16_t bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201));
    const uint8x16_t seven = vdupq_n_u8(7), flags = vdupq_n_u8(rule.flags);
    const uint8x16_t keep = vdupq_n_u8(rule.keep), value = vdupq_n_u8(rule.value);
    size_t count = 0;
    for (uint8_t *at = bytes; at < bytes + size; at += 16) {
        uint8x16_t old = vld1q_u8(at);
        // Bits 3-5 choose a byte of the set, and bits 0-2 a bit of that.
        uint8x16_t row = vqtbl1q_u8(set, vshrq_n_u8(old, 3) & seven), column = vqtbl1q_u8(bits, old & seven);
        uint8x16_t chosen = vtstq_u8(row, column) & vceqq_u8(old & flags, flags);
        count += count_true(chosen);
        vst1q_u8(at, vbslq_u8(chosen, (old & keep) | value, old));
    }
    return count;
}

static size_t count_neon(const uint8_t *bytes, size_t size, uint8_t limit) {
    size_t count = 0;
    for (const uint8_t *at = bytes; at < bytes + size; at += 16)
        count += count_true(vcleq_u8(vld1q_u8(at), vdupq_n_u8(limit)));
    return count;
}

// Every AArch64 processor that runs Linux has NEON.
const struct vector_routines *vector_best(void) {
    static const struct vector_routines neon = {filter_neon, replace_neon, count_neon};
    return &neon;
}
