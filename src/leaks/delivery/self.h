// What a report says about this process. None of these allocates or changes errno.
#ifndef GLEANER_PLATFORM_SELF_H
#define GLEANER_PLATFORM_SELF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Its arguments with spaces between them, cut to fit; "" if they cannot be read.
void self_command_line(char *text, size_t capacity);
// The path that was given to exec, which for a script is the script's.
const char *self_invoked_as(void);
// 0 if it is not known.
uint64_t self_resident_bytes(void);
// Milliseconds since the epoch.
uint64_t self_wall_clock_ms(void);
// False after a chroot, say, to a folder without /proc.
bool self_sees_proc(void);

#endif
