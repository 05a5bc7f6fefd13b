// Reads a seccomp filter's program, which is classic BPF.
#ifndef GLEANER_PLATFORM_FILTER_PROGRAM_H
#define GLEANER_PLATFORM_FILTER_PROGRAM_H

#include <linux/filter.h>
#include <stdbool.h>

// Whether the program is sure to let the call through or fail it with an error. `arguments` is six words, or NULL for
// any at all. The kernel must have accepted the program, which means that it jumps only forwards and ends in a return.
bool filter_program_is_harmless(const struct sock_fprog *program, long number, const long *arguments);

#endif
