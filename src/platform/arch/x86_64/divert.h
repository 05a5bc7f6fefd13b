// See platform/arch/divert.h.
#ifndef GLEANER_PLATFORM_X86_64_DIVERT_H
#define GLEANER_PLATFORM_X86_64_DIVERT_H

// rax counts the vector arguments of a variadic call. Seven pushes also align the stack.
#define DIVERT_CODE(pointer)                                                                                           \
    "endbr64\n"                                                                                                        \
    ".irp register, rax, rdi, rsi, rdx, rcx, r8, r9\n"                                                                 \
    "push %\\register\n"                                                                                               \
    ".cfi_adjust_cfa_offset 8\n"                                                                                       \
    ".endr\n"                                                                                                          \
    "call *" pointer "(%rip)\n"                                                                                        \
    "mov %rax, %r11\n"                                                                                                 \
    ".irp register, r9, r8, rcx, rdx, rsi, rdi, rax\n"                                                                 \
    "pop %\\register\n"                                                                                                \
    ".cfi_adjust_cfa_offset -8\n"                                                                                      \
    ".endr\n"                                                                                                          \
    "jmp *%r11\n"

#endif
