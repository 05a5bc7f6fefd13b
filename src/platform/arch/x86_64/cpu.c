#include "platform/arch/cpu.h"

#include "platform/arch/x86_64/features.h"

static void write_keys(uint32_t state) {
    __asm__ volatile("wrpkru" : : "a"(state), "c"(0), "d"(0) : "memory");
}

uint32_t cpu_open_protection_keys(void) {
    if (!cpu_has_protection_keys())
        return 0;
    uint32_t state;
    __asm__ volatile("rdpkru" : "=a"(state) : "c"(0) : "rdx");
    write_keys(0);
    return state;
}

void cpu_restore_protection_keys(uint32_t state) {
    if (state)
        write_keys(state);
}

int cpu_code_protection(const uint32_t *note, size_t size) {
    (void)note, (void)size;
    return 0;
}
