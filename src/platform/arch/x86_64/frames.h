// See platform/arch/frames.h.
#ifndef GLEANER_PLATFORM_X86_64_FRAMES_H
#define GLEANER_PLATFORM_X86_64_FRAMES_H

#include <string.h>

enum { FRAMES_BP = UNW_X86_64_RBP, FRAMES_RETURN = UNW_X86_64_RIP, SIGNAL_RETURN_BYTES = 9 };
enum { FRAMES_DWARF_SP = 7, FRAMES_DWARF_BP = 6 };

#define FRAMES_KEPT UNW_X86_64_RBX, UNW_X86_64_RBP, UNW_X86_64_R12, UNW_X86_64_R13, UNW_X86_64_R14, UNW_X86_64_R15

ALWAYS_INLINE void frames_save(unw_context_t *context) {
    greg_t *saved = context->uc_mcontext.gregs;
    __asm__ volatile("mov %%rbx, %0; mov %%rbp, %1; mov %%r12, %2; mov %%r13, %3; mov %%r14, %4; mov %%r15, %5\n"
                     "mov %%rsp, %6; lea 0(%%rip), %%rax; mov %%rax, %7"
                     : "=m"(saved[REG_RBX]), "=m"(saved[REG_RBP]), "=m"(saved[REG_R12]), "=m"(saved[REG_R13]),
                       "=m"(saved[REG_R14]), "=m"(saved[REG_R15]), "=m"(saved[REG_RSP]), "=m"(saved[REG_RIP])
                     :
                     : "rax");
}

// A direct call is e8 and four bytes. An indirect one is ff /2, in two to seven bytes.
static inline bool frames_follow_call(uintptr_t ip) {
    const uint8_t *code = (const uint8_t *)ip;
    bool found = code[-5] == 0xe8;
    for (int length = 2; length <= 7; length++)
        found |= code[-length] == 0xff && (code[1 - length] & 0x38) == 0x10;
    return found;
}

static inline bool frames_return_from_signal(uintptr_t ip) {
    static const uint8_t code[SIGNAL_RETURN_BYTES] = {0x48, 0xc7, 0xc0, 0x0f, 0, 0, 0, 0x0f, 0x05};
    return memcmp((const void *)ip, code, sizeof code) == 0;
}

static inline uintptr_t frames_coroutine_return(const ucontext_t *made) {
    return *(const uintptr_t *)context_sp(made);
}

static inline void frames_set(unw_context_t *context, uintptr_t ip, uintptr_t sp, uintptr_t bp, uintptr_t link) {
    (void)link;
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)ip;
    context->uc_mcontext.gregs[REG_RSP] = (greg_t)sp;
    context->uc_mcontext.gregs[REG_RBP] = (greg_t)bp;
}

// Any other distance is that of a function which realigns its stack before it saves the frame pointer.
static inline bool frames_distance_is_fixed(uintptr_t distance) {
    return distance == 2 * sizeof(uintptr_t);
}

#endif
