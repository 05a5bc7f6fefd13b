// See platform/arch/context.h.
#ifndef GLEANER_PLATFORM_AARCH64_CONTEXT_H
#define GLEANER_PLATFORM_AARCH64_CONTEXT_H

enum { CONTEXT_CALL_REGISTERS = 35 };

static inline uintptr_t context_ip(const ucontext_t *context) {
    return (uintptr_t)context->uc_mcontext.pc;
}

static inline uintptr_t context_sp(const ucontext_t *context) {
    return (uintptr_t)context->uc_mcontext.sp;
}

static inline uintptr_t context_frame_pointer(const ucontext_t *context) {
    return (uintptr_t)context->uc_mcontext.regs[29];
}

static inline uintptr_t context_link(const ucontext_t *context) {
    return (uintptr_t)context->uc_mcontext.regs[30];
}

static inline long context_result(const ucontext_t *context) {
    return (long)context->uc_mcontext.regs[0];
}

static inline const ucontext_t *context_of_signal_frame(uintptr_t sp) {
    return (const ucontext_t *)(sp + sizeof(siginfo_t));
}

#endif
