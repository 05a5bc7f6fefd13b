// See platform/arch/frames.h.
#ifndef GLEANER_PLATFORM_AARCH64_FRAMES_H
#define GLEANER_PLATFORM_AARCH64_FRAMES_H

#include <string.h>

enum { FRAMES_BP = UNW_AARCH64_X29, FRAMES_RETURN = UNW_AARCH64_X30, SIGNAL_RETURN_BYTES = 8 };
enum { FRAMES_DWARF_SP = 31, FRAMES_DWARF_BP = 29 };

#define FRAMES_KEPT                                                                                                    \
    UNW_AARCH64_X19, UNW_AARCH64_X20, UNW_AARCH64_X21, UNW_AARCH64_X22, UNW_AARCH64_X23, UNW_AARCH64_X24,              \
        UNW_AARCH64_X25, UNW_AARCH64_X26, UNW_AARCH64_X27, UNW_AARCH64_X28, UNW_AARCH64_X29

// sp and pc follow x30 in the context.
ALWAYS_INLINE void frames_save(unw_context_t *context) {
    __asm__ volatile("stp x19, x20, [%0]; stp x21, x22, [%0, 16]; stp x23, x24, [%0, 32]; stp x25, x26, [%0, 48]\n"
                     "stp x27, x28, [%0, 64]; stp x29, x30, [%0, 80]\n"
                     "mov x16, sp; adr x17, .; stp x16, x17, [%0, 96]"
                     :
                     : "r"(&context->uc_mcontext.regs[19])
                     : "x16", "x17", "memory");
}

// BL, BLR, or one of the forms of BLR that authenticate their target.
static inline bool frames_follow_call(uintptr_t ip) {
    if (ip % sizeof(uint32_t))
        return false;
    uint32_t instruction = ((const uint32_t *)ip)[-1];
    return instruction >> 26 == 0x25 || (instruction & 0xfefff000) == 0xd63f0000;
}

static inline bool frames_return_from_signal(uintptr_t ip) {
    static const uint32_t code[] = {0xd2801168, 0xd4000001}; // mov x8, 139; svc 0
    return memcmp((const void *)ip, code, sizeof code) == 0;
}

static inline uintptr_t frames_coroutine_return(const ucontext_t *made) {
    return context_link(made);
}

static inline void frames_set(unw_context_t *context, uintptr_t ip, uintptr_t sp, uintptr_t bp, uintptr_t link) {
    context->uc_mcontext.pc = ip;
    context->uc_mcontext.sp = sp;
    context->uc_mcontext.regs[29] = bp;
    context->uc_mcontext.regs[30] = link;
}

// The frame record may be anywhere in a frame, but a function saves it before it realigns or extends its stack.
static inline bool frames_distance_is_fixed(uintptr_t distance) {
    (void)distance;
    return true;
}

#endif
