#include "platform/arch/stack_switch.h"

// Hint 34 is BTI C, the landing pad of a function.
#define FUNCTION(name, code)                                                                                           \
    __asm__(".pushsection .text; .p2align 4; .globl " #name "; .hidden " #name "; .type " #name ", %function\n" #name  \
            ": .cfi_startproc; hint 34\n" code ".cfi_endproc; .size " #name ", . - " #name "; .popsection")

// The callee preserves the registers that are saved here, so they need not be loaded again.
FUNCTION(stack_switch,
         "stp x29, x30, [sp, -160]!\n"
         ".cfi_def_cfa_offset 160; .cfi_offset x29, -160; .cfi_offset x30, -152\n"
         "mov x29, sp; .cfi_def_cfa_register x29\n"
         "stp x19, x20, [sp, 16]; stp x21, x22, [sp, 32]; stp x23, x24, [sp, 48]\n"
         "stp x25, x26, [sp, 64]; stp x27, x28, [sp, 80]\n"
         "stp d8, d9, [sp, 96]; stp d10, d11, [sp, 112]; stp d12, d13, [sp, 128]; stp d14, d15, [sp, 144]\n"
         "mov x16, x1; mov x1, sp; mov sp, x2\n"
         "blr x16\n"
         "mov sp, x29; .cfi_def_cfa_register sp\n"
         "ldp x29, x30, [sp], 160; .cfi_def_cfa_offset 0; .cfi_restore x29; .cfi_restore x30\n"
         "ret\n");

FUNCTION(stack_scrub_page, "mov x1, sp; sub x2, x1, 4096\n"
                           "1: stp xzr, xzr, [x1, -16]!; cmp x1, x2; b.hi 1b\n"
                           "ret\n");

// Twice as deep as on x86-64, as a frame here saves up to twice as many registers.
FUNCTION(stack_scrub, "movi v0.2d, 0; movi v1.2d, 0\n"
                      ".irp depth, 32,64,96,128,160,192,224,256,288,320,352,384,416,448,480,512\n"
                      "stp q0, q1, [sp, -\\depth]\n"
                      ".endr\n"
                      ".irp n, 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17; mov x\\n, 0; .endr\n"
                      "ret\n");

// Callers keep the low halves of v8 to v15. A write to part of a vector register zeroes the rest, SVE's part too.
FUNCTION(stack_scrub_with_vectors, ".irp n, 2,3,4,5,6,7,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
                                   "movi v\\n\\().2d, 0\n"
                                   ".endr\n"
                                   ".irp n, 8,9,10,11,12,13,14,15; fmov d\\n, d\\n; .endr\n"
                                   "mov x0, 0; b stack_scrub\n");
