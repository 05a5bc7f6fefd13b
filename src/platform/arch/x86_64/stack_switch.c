#include "platform/arch/stack_switch.h"

#include "platform/arch/x86_64/features.h"

#include <stddef.h>

// No caller keeps anything in these across a call.
__attribute__((noinline)) void stack_scrub_with_vectors(void) {
    if (cpu_has_avx512())
        __asm__ volatile(
            ".irp n, 16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31; vpxord %zmm\\n, %zmm\\n, %zmm\\n; .endr");
    if (cpu_has_avx())
        __asm__ volatile("vzeroall");
    else
        __asm__ volatile(".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15; pxor %xmm\\n, %xmm\\n; .endr");
    stack_scrub(NULL);
}

__asm__(".pushsection .text; .globl stack_switch; .hidden stack_switch; .type stack_switch, @function\n"
        "stack_switch: .cfi_startproc\n"
        "push %rbp; .cfi_def_cfa_offset 16; .cfi_offset %rbp, -16\n"
        "mov %rsp, %rbp; .cfi_def_cfa_register %rbp\n"
        "push %rbx; push %r12; push %r13; push %r14; push %r15\n"
        "mov %rsi, %rax; mov %rsp, %rsi; mov %rdx, %rsp\n"
        "call *%rax\n"
        "leave; .cfi_def_cfa %rsp, 8\n"
        "ret; .cfi_endproc; .size stack_switch, . - stack_switch\n"

        ".globl stack_scrub_page; .hidden stack_scrub_page; .type stack_scrub_page, @function\n"
        "stack_scrub_page: .cfi_startproc\n"
        "lea -4096(%rsp), %rdi; mov $512, %ecx; xor %eax, %eax; rep stosq\n"
        "ret; .cfi_endproc; .size stack_scrub_page, . - stack_scrub_page\n"

        ".globl stack_scrub; .hidden stack_scrub; .type stack_scrub, @function\n"
        "stack_scrub: .cfi_startproc\n"
        "pxor %xmm0, %xmm0; pxor %xmm1, %xmm1\n"
        ".set .Lscrubbed, 0\n"
        ".rept 16; .set .Lscrubbed, .Lscrubbed + 16; movups %xmm0, -.Lscrubbed(%rsp); .endr\n"
        "mov %rdi, %rax; xor %ecx, %ecx; xor %edx, %edx; xor %esi, %esi; xor %edi, %edi\n"
        "xor %r8d, %r8d; xor %r9d, %r9d; xor %r10d, %r10d; xor %r11d, %r11d\n"
        "ret; .cfi_endproc; .size stack_scrub, . - stack_scrub\n"
        ".popsection");
