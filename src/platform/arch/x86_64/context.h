// See platform/arch/context.h.
#ifndef GLEANER_PLATFORM_X86_64_CONTEXT_H
#define GLEANER_PLATFORM_X86_64_CONTEXT_H

enum { CONTEXT_CALL_REGISTERS = 12 };

static inline uintptr_t context_ip(const ucontext_t *context) {
    return (uintptr_t)context->uc_mcontext.gregs[REG_RIP];
}

static inline uintptr_t context_sp(const ucontext_t *context) {
    return (uintptr_t)context->uc_mcontext.gregs[REG_RSP];
}

static inline uintptr_t context_frame_pointer(const ucontext_t *context) {
    return (uintptr_t)context->uc_mcontext.gregs[REG_RBP];
}

static inline uintptr_t context_link(const ucontext_t *context) {
    (void)context;
    return 0;
}

static inline long context_result(const ucontext_t *context) {
    return (long)context->uc_mcontext.gregs[REG_RAX];
}

static inline const ucontext_t *context_of_signal_frame(uintptr_t sp) {
    return (const ucontext_t *)sp;
}

#endif
