#include "platform/arch/vector_filter.h"
#include "platform/arch/x86_64/features.h"

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

AVX2 static inline uint64_t matches_in_32(const char *bytes, __m256i wanted) {
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_loadu_si256((const __m256i *)bytes), wanted));
}

AVX2 static inline uint64_t matches_in_16(const char *bytes, __m256i wanted) {
    __m128i group = _mm_loadu_si128((const __m128i *)bytes);
    return (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(group, _mm256_castsi256_si128(wanted)));
}

// Adds those of four words that are in range, with no branch to mispredict. It writes to four places whatever it finds.
AVX2 static inline uintptr_t *consider_words(const char *words, uintptr_t low, size_t span, uintptr_t *found) {
#define W(word) 2 * (word), 2 * (word) + 1
    // For each set of words, the halves that pack them together.
    static const uint8_t packings[16][8] = {
        {0},
        {W(0)},
        {W(1)},
        {W(0), W(1)},
        {W(2)},
        {W(0), W(2)},
        {W(1), W(2)},
        {W(0), W(1), W(2)},
        {W(3)},
        {W(0), W(3)},
        {W(1), W(3)},
        {W(0), W(1), W(3)},
        {W(2), W(3)},
        {W(0), W(2), W(3)},
        {W(1), W(2), W(3)},
        {W(0), W(1), W(2), W(3)},
    };
#undef W
    const __m256i untagged = _mm256_set1_epi64x((1LL << 8 * POINTER_BYTES) - 1);
    __m256i values = _mm256_loadu_si256((const __m256i *)words) & untagged;
    __m256i offsets = _mm256_sub_epi64(values, _mm256_set1_epi64x((long long)low)) & untagged;
    __m256i within = _mm256_cmpgt_epi64(_mm256_set1_epi64x((long long)span), offsets);
    unsigned set = (unsigned)_mm256_movemask_pd(_mm256_castsi256_pd(within));
    __m256i packing = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)packings[set]));
    _mm256_storeu_si256((__m256i *)found, _mm256_permutevar8x32_epi32(values, packing));
    return found + __builtin_popcount(set);
}

// Looks only for the top byte, which is rare in anything but a pointer. Nothing outside the bytes is read.
AVX2 static size_t filter_avx2(const char *bytes, size_t size, uintptr_t low, size_t span, uintptr_t *found) {
    const __m256i wanted = _mm256_set1_epi8((char)(low >> 8 * TOP));
    uintptr_t *next = found;
    uint64_t allowed = ~0ULL << TOP;
    size_t at = 0;
    for (; at + 64 <= size; at += 64, allowed = ~0ULL) {
        __builtin_prefetch(bytes + at + READ_AHEAD);
        uint64_t tops = matches_in_32(bytes + at, wanted) | matches_in_32(bytes + at + 32, wanted) << 32;
        if (!tops)
            continue;
        next = consider_words(bytes + at + 32, low, span, consider_words(bytes + at, low, span, next));
        for (tops &= allowed & ~TOPS_OF_WORDS; tops; tops &= tops - 1)
            next = consider(bytes + at + __builtin_ctzll(tops), low, span, next);
    }
    size_t whole = (size - at) & ~(size_t)15;
    if (whole) {
        // Three loads that overlap as need be, instead of a branch for each length.
        size_t last = whole - 16;
        size_t middle = last & 32 ? 16 : last;
        uint64_t tops = matches_in_16(bytes + at, wanted) | matches_in_16(bytes + at + middle, wanted) << middle |
                        matches_in_16(bytes + at + last, wanted) << last;
        for (tops &= allowed; tops; tops &= tops - 1)
            next = consider(bytes + at + __builtin_ctzll(tops), low, span, next);
    }
    if (at + whole < size)
        next = filter_from(bytes, at + whole, size, low, span, next);
    return (size_t)(next - found);
}

AVX2 static size_t replace_avx2(uint8_t *bytes, size_t size, struct replacement rule) {
    const __m256i set = _mm256_set1_epi64x((long long)rule.set);
    const __m256i bits = _mm256_set1_epi64x((long long)0x8040201008040201);
    const __m256i seven = _mm256_set1_epi8(7);
    const __m256i flags = _mm256_set1_epi8((char)rule.flags);
    const __m256i keep = _mm256_set1_epi8((char)rule.keep);
    const __m256i value = _mm256_set1_epi8((char)rule.value);
    size_t count = 0;
    for (__m256i *at = (__m256i *)bytes; at < (__m256i *)(bytes + size); at++) {
        __m256i old = _mm256_load_si256(at);
        // Bits 3-5 choose a byte of the set, and bits 0-2 a bit of that.
        __m256i row = _mm256_shuffle_epi8(set, _mm256_srli_epi16(old, 3) & seven);
        __m256i column = _mm256_shuffle_epi8(bits, old & seven);
        __m256i chosen = _mm256_cmpeq_epi8(row & column, column) & _mm256_cmpeq_epi8(old & flags, flags);
        count += (size_t)__builtin_popcount((unsigned)_mm256_movemask_epi8(chosen));
        _mm256_store_si256(at, _mm256_blendv_epi8(old, (old & keep) | value, chosen));
    }
    return count;
}

AVX2 static size_t count_avx2(const uint8_t *bytes, size_t size, uint8_t limit) {
    const __m256i bound = _mm256_set1_epi8((char)limit);
    size_t count = 0;
    for (const __m256i *at = (const __m256i *)bytes; at < (const __m256i *)(bytes + size); at++) {
        __m256i group = _mm256_load_si256(at);
        __m256i low = _mm256_cmpeq_epi8(_mm256_min_epu8(group, bound), group);
        count += (size_t)__builtin_popcount((unsigned)_mm256_movemask_epi8(low));
    }
    return count;
}

const struct vector_routines *vector_best(void) {
    static const struct vector_routines avx2 = {filter_avx2, replace_avx2, count_avx2};
    return cpu_has_avx2() ? &avx2 : &vector_scalar;
}
