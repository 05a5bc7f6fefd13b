#include "platform/arch/context.h"

#include "platform/compat.h"

#include <cpuid.h>
#include <sys/auxv.h>

enum { SYSCALL_INSTRUCTION_BYTES = 2 };

// The syscall instruction leaves its return address in rcx.
bool context_after_system_call(const ucontext_t *context) {
    return (uintptr_t)context->uc_mcontext.gregs[REG_RCX] == context_ip(context);
}

bool context_in_system_call(const ucontext_t *context) {
    return context_after_system_call(context) ||
           (uintptr_t)context->uc_mcontext.gregs[REG_RCX] == context_ip(context) + SYSCALL_INSTRUCTION_BYTES;
}

void context_call_registers(const ucontext_t *context, uintptr_t *registers) {
    static const uint8_t kept[CONTEXT_CALL_REGISTERS] = {REG_RBX, REG_RBP, REG_R12, REG_R13, REG_R14, REG_R15,
                                                         REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8,  REG_R9};
    for (size_t i = 0; i < CONTEXT_CALL_REGISTERS; i++)
        registers[i] = (uintptr_t)context->uc_mcontext.gregs[kept[i]];
}

uintptr_t context_end(const ucontext_t *context) {
    // The kernel describes the extended state in the unused tail of the legacy area.
    const char *state = (const char *)context->uc_mcontext.fpregs;
    if (!state)
        return (uintptr_t)(context + 1);
    const struct _fpx_sw_bytes *extended = (const void *)(state + sizeof(struct _libc_fpstate) - sizeof *extended);
    return (uintptr_t)state +
           (extended->magic1 == FP_XSTATE_MAGIC1 ? extended->extended_size : sizeof(struct _libc_fpstate));
}

size_t context_frame_bytes(void) {
    size_t bytes = getauxval(AT_MINSIGSTKSZ);
    if (bytes)
        return bytes;
    // Linux tells from 5.14. Before that, a frame is the processor's extended state and at most this much besides.
    enum { EXTENDED_STATE = 0xd, REST_OF_FRAME = 1024 };
    unsigned a, state_bytes, c, d;
    bool extended = __get_cpuid_count(EXTENDED_STATE, 0, &a, &state_bytes, &c, &d) && state_bytes;
    return REST_OF_FRAME + (extended ? state_bytes : sizeof(struct _libc_fpstate));
}

// The nop keeps the byte before these instructions out of any function, so an unwinder finds no table for them.
__asm__(".pushsection .text; nop\n"
        ".globl context_return_from_signal; .hidden context_return_from_signal\n"
        ".type context_return_from_signal, @function\n"
        "context_return_from_signal: movq $15, %rax; syscall\n"
        ".popsection");
