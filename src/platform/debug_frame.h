// Unwind rules from a file's .debug_frame section. Code that is built with -g but without unwind tables has them only
// there. The section is not loaded with the program, and the libunwind of most distributions does not look for it.
#ifndef GLEANER_PLATFORM_DEBUG_FRAME_H
#define GLEANER_PLATFORM_DEBUG_FRAME_H

#include "platform/unwind.h"

struct file_part {
    uint64_t offset, size;
};

// Where the section lies in an open file. Its size is 0 if there is none, or it is compressed.
struct file_part debug_frame_locate(int file);
bool debug_frame_read(int file, struct file_part part, void *section);

// The rule at an address as the file has it. FRAME_UNKNOWN if there is none, or it is more than a frame_rule can say.
// The section may be damaged.
struct frame_rule debug_frame_rule(const uint8_t *section, size_t size, uintptr_t address);

#endif
