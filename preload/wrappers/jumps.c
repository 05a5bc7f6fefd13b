// glibc scrambles the stack pointer in a jmp_buf, and on x86-64 the frame pointer, which optimised code uses for any
// variable. While a coroutine is suspended these may be the only pointers to its stack and to that variable's block. So
// plain copies are left in the jmp_buf too, where they last exactly as long as it does.
#include "platform/arch/divert.h"
#include "platform/elf/symbols.h"

#include <setjmp.h>

// Words of the saved signal mask, of which the kernel fills only the first. pthread_cleanup_push passes a buffer that
// ends after the fourth. glibc keeps a shadow stack's pointer in the third, or on AArch64 in the fourth.
enum { STACK_WORD = 1, FRAME_WORD = 3 };

// The chooser's own frame is on the caller's stack, and begins with the caller's frame pointer.
#define WRAP_SETJMP(name)                                                                                              \
    static void *choose_##name(struct __jmp_buf_tag *buffer) {                                                         \
        const unsigned long *frame = __builtin_frame_address(0);                                                       \
        buffer->__saved_mask.__val[STACK_WORD] = (unsigned long)frame;                                                 \
        buffer->__saved_mask.__val[FRAME_WORD] = *frame;                                                               \
        return NEXT_ADDRESS(#name);                                                                                    \
    }                                                                                                                  \
    DIVERT(name, choose_##name)

WRAP_SETJMP(setjmp);
WRAP_SETJMP(_setjmp);
WRAP_SETJMP(__sigsetjmp);
