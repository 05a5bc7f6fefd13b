// See platform/arch/divert.h.
#ifndef GLEANER_PLATFORM_AARCH64_DIVERT_H
#define GLEANER_PLATFORM_AARCH64_DIVERT_H

// Hint 34 is BTI C, the landing pad of a function. Such a pad accepts a jump only through x16 or x17.
#define DIVERT_CODE(pointer)                                                                                           \
    "hint 34\n"                                                                                                        \
    "stp x29, x30, [sp, -80]!\n"                                                                                       \
    ".cfi_def_cfa_offset 80; .cfi_offset x29, -80; .cfi_offset x30, -72\n"                                             \
    "mov x29, sp\n"                                                                                                    \
    "stp x0, x1, [sp, 16]; stp x2, x3, [sp, 32]; stp x4, x5, [sp, 48]; stp x6, x7, [sp, 64]\n"                         \
    "adrp x16, " pointer "\n"                                                                                          \
    "ldr x16, [x16, :lo12:" pointer "]\n"                                                                              \
    "blr x16\n"                                                                                                        \
    "mov x16, x0\n"                                                                                                    \
    "ldp x0, x1, [sp, 16]; ldp x2, x3, [sp, 32]; ldp x4, x5, [sp, 48]; ldp x6, x7, [sp, 64]\n"                         \
    "ldp x29, x30, [sp], 80\n"                                                                                         \
    ".cfi_def_cfa_offset 0; .cfi_restore x29; .cfi_restore x30\n"                                                      \
    "br x16\n"

#endif
