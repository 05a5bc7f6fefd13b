// What this processor can do. CPUID traps in a virtual machine, which every process would pay for as it starts, so the
// answers that glibc has cached are used where it offers them (from 2.34).
#ifndef GLEANER_PLATFORM_X86_64_FEATURES_H
#define GLEANER_PLATFORM_X86_64_FEATURES_H

#include <features.h>
#include <stdbool.h>

#if __GLIBC_PREREQ(2, 34)
#include <sys/platform/x86.h>

static inline bool cpu_has_avx2(void) {
    return CPU_FEATURE_ACTIVE(AVX2) && CPU_FEATURE_ACTIVE(BMI1) && CPU_FEATURE_ACTIVE(BMI2) &&
           CPU_FEATURE_ACTIVE(POPCNT);
}

static inline bool cpu_has_avx(void) {
    return CPU_FEATURE_ACTIVE(AVX);
}

static inline bool cpu_has_avx512(void) {
    return CPU_FEATURE_ACTIVE(AVX512F);
}

static inline bool cpu_has_protection_keys(void) {
    return CPU_FEATURE_PRESENT(OSPKE);
}
#else
#include <cpuid.h>

static inline bool cpu_has_avx2(void) {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
           __builtin_cpu_supports("popcnt");
}

static inline bool cpu_has_avx(void) {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx");
}

static inline bool cpu_has_avx512(void) {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx512f");
}

static inline bool cpu_has_protection_keys(void) {
    enum { EXTENDED_FEATURES = 7 };
    unsigned a, b, c, d;
    return __get_cpuid_count(EXTENDED_FEATURES, 0, &a, &b, &c, &d) && (c & bit_OSPKE);
}
#endif

#endif
