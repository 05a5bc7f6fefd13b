// Walking stacks with libunwind. It is loaded on demand and privately: a program that never asks for stacks does not
// pay for it, and none sees its _Unwind_* and backtrace symbols.
#ifndef GLEANER_PLATFORM_UNWIND_H
#define GLEANER_PLATFORM_UNWIND_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Allocates. Returns NULL, or why it failed; without it every stack ends at once.
const char *unwind_load(void);
// The same once the program is running: see late_load.h. Returns whether it is loaded. If not, and *obstacle is NULL,
// it is worth another try.
bool unwind_load_late(const char **obstacle);

// A function that is waiting for a call to return to `ip`.
struct frame_state {
    uintptr_t ip, sp, bp;
    uintptr_t link; // the link register, if there is one and a signal has cut in; else 0
};

enum frame_shape {
    FRAME_UNKNOWN,
    FRAME_FIXED,  // the caller's sp is sp + size
    FRAME_LINKED, // the caller's sp is bp + size
    FRAME_OUTERMOST,
    FRAME_SIGNAL,    // see unwind_interrupted
    FRAME_IRREGULAR, // only libunwind can step over it
    FRAME_GUESSED,   // as FRAME_LINKED, but only a hope: the code has no unwind table, and may keep no frame pointer
};

// How to reach the caller from one return address. Distances are in words.
struct frame_rule {
    uint16_t size;
    uint16_t saved_ip; // how far below the caller's sp its ip lies
    uint16_t saved_bp; // the same for its bp; 0 if bp is unchanged
    uint16_t shape;
};

// The largest frame that a rule can describe.
enum { LARGEST_FRAME = UINT16_MAX * sizeof(uintptr_t) };

// A frame pointer points at the caller's, which lies just below the return address.
#define GUESSED_RULE ((struct frame_rule){.size = 2, .saved_ip = 1, .saved_bp = 2, .shape = FRAME_GUESSED})
// Whether that pair is always at the top of a frame. If not, the rule gives only a lower bound for the caller's sp.
bool unwind_guess_finds_sp(void);

// Whether a call, or a signal, could have left this word on a stack.
bool unwind_is_return_address(uintptr_t ip);

// Has libunwind take one step, and works out the rule that it followed.
struct frame_rule unwind_learn(struct frame_state frame, bool interrupted);

// The frame that a signal cut into. Its ip is one past the instruction's first byte, like a return address. It
// is read from the bytes above the signal frame's sp.
enum { UNWIND_SIGNAL_FRAME_BYTES = 512 };
struct frame_state unwind_interrupted(struct frame_state signal_frame);

// The caller of an irregular frame; its ip is 0 if there is none.
struct frame_state unwind_step(struct frame_state frame);

// The most that a call preserves on any architecture.
enum { KEPT_REGISTERS = 11 };

// What is still in use on a thread that has called into libraries: the stack from sp up, and these registers.
struct live_frame {
    uintptr_t sp;
    uintptr_t registers[KEPT_REGISTERS];
};

// Finds the innermost frame of this thread whose code is not `passed_over`. False if there is no telling.
bool unwind_live_frame(bool (*passed_over)(uintptr_t ip), struct live_frame *live);

// The return address at the bottom of a stack from makecontext. unwind_load finds it too.
void unwind_find_coroutine_mark(void);
uintptr_t unwind_coroutine_mark(void);

#endif
