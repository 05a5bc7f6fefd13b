// Unwind rules from a file's .debug_frame section. Code that is built with -g but without unwind tables has them only
// there. The section is not loaded with the program, and the libunwind of most distributions does not look for it.
#ifndef GLEANER_PLATFORM_DEBUG_FRAME_H
#define GLEANER_PLATFORM_DEBUG_FRAME_H

#include "leaks/unwind/unwind.h"

// The rule at an address as the file has it. FRAME_UNKNOWN if there is none, or it is more than a frame_rule can say.
// The section may be damaged.
struct frame_rule debug_frame_rule(const uint8_t *section, size_t size, uintptr_t address);

#endif
