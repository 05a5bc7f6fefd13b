// Stacks with their symbols, and whose code each frame is.
#ifndef GLEANER_REPORT_STACK_H
#define GLEANER_REPORT_STACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// In place of the size of a type that is only declared.
#define OPAQUE_BYTES UINT32_MAX

// Whether a function only obtains what it allocates for its caller, as far as its type and its callers tell.
enum wrapper {
    WRAPPER_UNKNOWN,
    WRAPPER_NO,    // it has no way to hand the block over
    WRAPPER_MAYBE, // it can return a pointer to such a block, but has been seen with only one caller
    WRAPPER_YES,
};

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
    enum wrapper wrapper;
    uint32_t returned_bytes; // the size of the type to which it returns a pointer, or 0, or OPAQUE_BYTES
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

// The frame to blame: the innermost that the project can change, and that wanted the block for itself. That is not a
// wrapper, a system library, a system header or, if any caller has a line, code without one. The stack is not empty.
const struct frame *stack_blame(const struct stack *stack);
// From now on, functions that match these shell patterns, one a line, are wrappers. The text must last.
void blame_pass_over(const char *patterns);

// Has a source line, and is in no system library or header.
bool frame_is_projects(const struct frame *frame);

// In the C library or the loader.
bool frame_is_libc(const struct frame *frame);

// In the C library, or in the standard library of C++ or Rust, even if it was compiled into the program.
bool frame_is_standard(const struct frame *frame);

// The function, or else module+offset written into `buffer`.
enum { FRAME_LABEL_SIZE = 320 };
const char *frame_label(const struct frame *frame, char buffer[FRAME_LABEL_SIZE]);

#endif
