// See port/machine.h.
#ifndef GLEANER_TESTS_PORT_AARCH64_MACHINE_H
#define GLEANER_TESTS_PORT_AARCH64_MACHINE_H

#define MACHINE_LOADER "/lib/ld-linux-aarch64.so.1"
#define MACHINE_SIGNED __attribute__((target("branch-protection=pac-ret")))
#define MACHINE_RETURN_42 0x40, 0x05, 0x80, 0x52, 0xc0, 0x03, 0x5f, 0xd6 // mov w0, 42; ret
#define MACHINE_PLACE_NAMES "x9", "x17", "x18", "x19", "x28", "x30", "d8", "low half of v7", "high half of v31"
enum { MACHINE_PLACES = 9, MACHINE_PAUSE_CALL = SYS_ppoll };

static inline __attribute__((always_inline)) void machine_scrub(void) {
    __asm__ volatile("mov x0, sp; sub sp, sp, 32768; mov x1, sp\n"
                     "1: stp xzr, xzr, [x1], 16; cmp x1, x0; b.lo 1b\n"
                     "mov sp, x0\n"
                     ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18; mov x\\n, 0; .endr\n"
                     ".irp n, 0,1,2,3,4,5,6,7,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
                     "movi v\\n\\().2d, 0\n"
                     ".endr"
                     :
                     :
                     : "memory", "cc");
}

#define ADD_ONE(place) "1: ldaxr w10, [" place "]; add w10, w10, 1; stlxr w11, w10, [" place "]; cbnz w11, 1b\n"

// NOLINTNEXTLINE(readability-non-const-parameter)
static inline void machine_hold_pointers(void *volatile *slots, int *stage) {
    __asm__ volatile(
        "ldp x9, x17, [%0]; ldp x18, x19, [%0, 16]; ldp x28, x30, [%0, 32]; ldp d8, d7, [%0, 48]\n"
        "ldr x10, [%0, 64]; mov v31.d[1], x10\n"
        ".irp at, 0,8,16,24,32,40,48,56,64; str xzr, [%0, \\at]; .endr\n" ADD_ONE(
            "%1") "2: ldar w10, [%1]; cmp w10, 2; b.lt 2b\n"
                  "stp x9, x17, [%0]; stp x18, x19, [%0, 16]; stp x28, x30, [%0, 32]; stp d8, d7, [%0, 48]\n"
                  "mov x10, v31.d[1]; str x10, [%0, 64]"
        :
        : "r"(slots), "r"(stage)
        : "x9", "x10", "x11", "x17", "x18", "x19", "x28", "x30", "v7", "v8", "v31", "memory", "cc");
}

static inline void machine_hold_complement_in_vector(uint64_t value, void *ready) {
    __asm__ volatile("fmov d9, %0; not v9.8b, v9.8b\n" ADD_ONE("%1") "2: b 2b"
                     :
                     : "r"(value), "r"(ready)
                     : "x10", "x11", "v9", "memory");
}

#endif
