#include "platform/arch/cpu.h"

#include <sys/auxv.h>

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
