#include "platform/arch/cpu.h"

#include <sys/auxv.h>

// getauxval, under a name that nothing replaces: the usual one may not be bound to libc yet.
unsigned long __getauxval(unsigned long type);

// Protection keys are the permission overlay extension: the register POR_EL0 has four bits for each of Linux's 8 keys.
#define HAS_PERMISSION_OVERLAYS (1UL << 63) // HWCAP2_POE
#define OVERLAY_REGISTER "s3_3_c10_c2_4"
enum { ALL_KEYS_OPEN = 0x77777777 };

static void write_keys(uint64_t state) {
    __asm__ volatile("msr " OVERLAY_REGISTER ", %0; isb" : : "r"(state) : "memory");
}

uint32_t cpu_open_protection_keys(void) {
    if (!(getauxval(AT_HWCAP2) & HAS_PERMISSION_OVERLAYS))
        return 0;
    uint64_t state;
    __asm__ volatile("mrs %0, " OVERLAY_REGISTER : "=r"(state));
    write_keys(ALL_KEYS_OPEN);
    return (uint32_t)state;
}

// A real state is never 0, which would forbid the thread its own stack.
void cpu_restore_protection_keys(uint32_t state) {
    if (state)
        write_keys(state);
}

// After the note's header, each property is a type, a size, and data that is padded to two words.
int cpu_code_protection(const uint32_t *note, size_t size) {
    // HWCAP2_BTI, GNU_PROPERTY_AARCH64_FEATURE_1_BTI and PROT_BTI, which older headers lack.
    enum { HAS_BTI = 1 << 17, BUILT_FOR_BTI = 1, GUARDED = 0x10, HEADER_WORDS = 4 };
    const uint32_t features = 0xc0000000; // GNU_PROPERTY_AARCH64_FEATURE_1_AND
    if (!(__getauxval(AT_HWCAP2) & HAS_BTI))
        return 0;
    for (size_t at = HEADER_WORDS; at + 2 < size / sizeof *note; at += 2 + ((size_t)note[at + 1] + 7) / 8 * 2)
        if (note[at] == features)
            return note[at + 2] & BUILT_FOR_BTI ? GUARDED : 0;
    return 0;
}
