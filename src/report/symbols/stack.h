// Stacks with their symbols, and whose code each frame is.
#ifndef GLEANER_REPORT_STACK_H
#define GLEANER_REPORT_STACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Each text is "" where it is unknown, and lasts as long as the reporter. An inlined call has a frame of its own,
// with the address of the frame that it lies in.
struct frame {
    const char *function;       // demangled, without a compiler's suffix for a clone
    const char *symbol;         // as name_lasting gives it
    const char *source_name;    // as DWARF has it: in C++, without scope or parameters
    const char *valgrind_name;  // the one that valgrind would choose
    const char *const *aliases; // every name in the symbol table for this code, ending in NULL; or NULL
    const char *file;
    const char *module;
    const char *real_module; // with links resolved
    const char *build_id;    // in hexadecimal
    unsigned line, column;
    uint64_t address; // within the call instruction
    uint64_t offset;  // the same, as the module's file has it
    bool inlined;
    bool exported; // so its name does not depend on a debug file
};

// Innermost first, from the allocation function. Empty for the blocks that were not sampled.
struct stack {
    struct frame *frames;
    size_t depth;
};

const char *base_name(const char *path);

// Equal stacks are the same calls in the source, although the compiler may have copied them.
int stack_compare(const struct stack *a, const struct stack *b);

// The depth without the frames that start the program or a thread.
size_t stack_own_depth(const struct stack *stack);

// The frame to blame: the innermost of the program's own that wanted the block. That is not xmalloc, strdup or a
// container's allocator, nor a system library that the program called. The stack is not empty.
const struct frame *stack_blame(const struct stack *stack);

// In the C library or the loader.
bool frame_is_libc(const struct frame *frame);

// In the C library, or in the standard library of C++ or Rust, even if it was compiled into the program.
bool frame_is_standard(const struct frame *frame);

// The function, or else module+offset written into `buffer`.
enum { FRAME_LABEL_SIZE = 320 };
const char *frame_label(const struct frame *frame, char buffer[FRAME_LABEL_SIZE]);

#endif
