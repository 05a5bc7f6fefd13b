#include "platform/arch/context.h"

#include "platform/sys.h"

#include <sys/auxv.h>

#define SVC_INSTRUCTION 0xd4000001U

// No register shows a system call, so the code is read. It may be mapped for execution only.
static bool is_system_call(uintptr_t address) {
    return address % sizeof(uint32_t) == 0 && sys_can_read(address & -sizeof(uint64_t)) &&
           *(const uint32_t *)address == SVC_INSTRUCTION;
}

bool context_after_system_call(const ucontext_t *context) {
    return is_system_call(context_ip(context) - sizeof(uint32_t));
}

bool context_in_system_call(const ucontext_t *context) {
    return context_after_system_call(context) || is_system_call(context_ip(context));
}

// What is not a general register is saved in a list of records, each with its kind and size.
static const void *find_record(const ucontext_t *context, uint32_t kind) {
    const struct _aarch64_ctx *record = (const void *)context->uc_mcontext.__reserved;
    while (record->size && record->magic != kind)
        record = (const void *)((const char *)record + record->size);
    return record->size ? record : NULL;
}

// The kernel preserves every general register, so libc may use x0 to x15. Its callers have x19 to x29 and d8 to d15.
void context_call_registers(const ucontext_t *context, uintptr_t *registers) {
    const struct fpsimd_context *vectors = find_record(context, FPSIMD_MAGIC);
    for (int x = 0; x <= 29; x++)
        if (x <= 15 || x >= 19)
            *registers++ = context->uc_mcontext.regs[x];
    for (int d = 8; d <= 15; d++)
        *registers++ = vectors ? (uintptr_t)vectors->vregs[d] : 0;
}

// Long SVE vectors and SME's matrix do not fit in the context, and go on in an extra area.
uintptr_t context_end(const ucontext_t *context) {
    const struct extra_context *extra = find_record(context, EXTRA_MAGIC);
    uintptr_t end = (uintptr_t)(context + 1), extra_end = extra ? extra->datap + extra->size : 0;
    return extra_end > end ? extra_end : end;
}

size_t context_frame_bytes(void) {
    enum { LEAST_FRAME = 5120 }; // the kernel's MINSIGSTKSZ, which holds wherever it gives no other figure
    size_t bytes = getauxval(AT_MINSIGSTKSZ);
    return bytes ? bytes : LEAST_FRAME;
}

// The nop keeps the word before these instructions out of any function, so an unwinder finds no table for them.
__asm__(".pushsection .text; .p2align 2; nop\n"
        ".globl context_return_from_signal; .hidden context_return_from_signal\n"
        ".type context_return_from_signal, %function\n"
        "context_return_from_signal: mov x8, 139; svc 0\n"
        ".popsection");
