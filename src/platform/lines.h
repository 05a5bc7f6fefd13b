// Reads the text files of /proc, whose length has no bound, with buffers that fit on a small stack.
#ifndef GLEANER_PLATFORM_LINES_H
#define GLEANER_PLATFORM_LINES_H

#include <stdbool.h>
#include <stdint.h>

// Calls `visit` with the first 79 bytes of each line. Returns whether the file was read to its end.
bool lines_each(const char *path, void (*visit)(const char *line, void *context), void *context);

// The number, in base 10 or 16, that follows `label` and any blanks. False if the label is not in the line.
bool line_number_after(const char *line, const char *label, unsigned base, uint64_t *number);

#endif
