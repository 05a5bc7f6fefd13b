// Reading the text of files in /proc, with no call into libc.
#ifndef GLEANER_PLATFORM_PROC_TEXT_H
#define GLEANER_PLATFORM_PROC_TEXT_H

#include <stdint.h>

// Moves *text past the digits. `base` is 10 or 16.
uintptr_t text_read_number(const char **text, unsigned base);
// What follows `word` in the text, or NULL.
const char *text_after(const char *text, const char *word);
// The number after `name` in the first kilobyte of a file, or -1.
long proc_number(const char *path, const char *name);

#endif
