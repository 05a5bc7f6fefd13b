// The registers of a thread that a signal has interrupted, as the kernel saved them for the handler.
#ifndef GLEANER_PLATFORM_CONTEXT_H
#define GLEANER_PLATFORM_CONTEXT_H

#include "platform/arch/arch.h"

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <ucontext.h>

static inline uintptr_t context_ip(const ucontext_t *context);
static inline uintptr_t context_sp(const ucontext_t *context);
static inline uintptr_t context_frame_pointer(const ucontext_t *context);
// The return address, on an architecture that passes it in a register; else 0.
static inline uintptr_t context_link(const ucontext_t *context);

// Whether a system call has just returned, and with what.
bool context_after_system_call(const ucontext_t *context);
static inline long context_result(const ucontext_t *context);
// The same, or the call will be restarted.
bool context_in_system_call(const ucontext_t *context);

// The CONTEXT_CALL_REGISTERS registers in which libc and its callers can be keeping something during a system call.
void context_call_registers(const ucontext_t *context, uintptr_t *registers);

// Every register, vector ones too, is saved between the context and this address.
uintptr_t context_end(const ucontext_t *context);

// How much stack the kernel needs to deliver a signal.
size_t context_frame_bytes(void);

// The context of a handler that has returned, from its stack pointer then.
static inline const ucontext_t *context_of_signal_frame(uintptr_t sp);

// What a handler installed by a bare system call returns to. Unwinders know a signal frame by its exact instructions.
void context_return_from_signal(void);

#include ARCH_HEADER(context.h)

#endif
