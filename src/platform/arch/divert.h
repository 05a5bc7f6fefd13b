// For functions that an ordinary wrapper would break because they read their return address (dlopen) or return more
// than once (swapcontext, a raw vfork). C cannot promise a tail call.
#ifndef GLEANER_PLATFORM_DIVERT_H
#define GLEANER_PLATFORM_DIVERT_H

#include "platform/arch/arch.h"

// Defines DIVERT_CODE(pointer), the instructions that call through the pointer and jump to the result.
#include ARCH_HEADER(divert.h)

// Exports `name`. It calls `chooser` with its own first six integer arguments, then jumps to the function which that
// returns, leaving the arguments, the stack and the return address as its caller set them.
//
// Link-time optimisation cannot see into assembly, and may rename a static function or move it to another object. So
// the chooser is reached through a global, which keeps its name.
#define DIVERT(name, chooser)                                                                                          \
    __attribute__((used, visibility("hidden"))) __typeof__(chooser) *const divert_##name = chooser;                    \
    __asm__(".pushsection .text\n"                                                                                     \
            ".p2align 4\n"                                                                                             \
            ".globl " #name "\n"                                                                                       \
            ".type " #name ", %function\n" #name ":\n"                                                                 \
            ".cfi_startproc\n" DIVERT_CODE("divert_" #name) ".cfi_endproc\n"                                           \
                                                            ".size " #name ", . - " #name "\n"                         \
                                                            ".popsection")

#endif
