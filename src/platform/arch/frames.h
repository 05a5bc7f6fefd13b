// What leaks/unwind/unwind.c must know of an architecture's calls, and of libunwind's names for its registers.
#ifndef GLEANER_PLATFORM_FRAMES_H
#define GLEANER_PLATFORM_FRAMES_H

#include "platform/arch/context.h"
#include "platform/arch/cpu.h"

#define UNW_LOCAL_ONLY
#include <libunwind.h>

// The 8 bytes before `ip` must be readable.
static inline bool frames_follow_call(uintptr_t ip);

// Whether the code at `ip`, of which SIGNAL_RETURN_BYTES must be readable, is what a signal handler returns to.
static inline bool frames_return_from_signal(uintptr_t ip);

// The return address that makecontext has given to a coroutine's first function.
static inline uintptr_t frames_coroutine_return(const ucontext_t *made);

// Sets the registers that a walk starts from.
static inline void frames_set(unw_context_t *context, uintptr_t ip, uintptr_t sp, uintptr_t bp, uintptr_t link);

// Saves the calling function's ip and sp, and the registers that a call preserves.
ALWAYS_INLINE void frames_save(unw_context_t *context);

// Whether a caller's sp that was found `distance` above its callee's frame pointer is that far above it in every call.
static inline bool frames_distance_is_fixed(uintptr_t distance);

// It also defines:
//   FRAMES_BP, FRAMES_RETURN  libunwind's numbers for the frame pointer, and for where the return address is saved
//   FRAMES_KEPT               its numbers for the registers that a call preserves
//   FRAMES_DWARF_SP, _BP      DWARF's numbers for the stack and frame pointers
#include ARCH_HEADER(frames.h)

#endif
