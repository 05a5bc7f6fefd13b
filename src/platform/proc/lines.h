// Reads the text files of /proc, whose length has no bound, with buffers that fit on a small stack.
#ifndef GLEANER_PLATFORM_LINES_H
#define GLEANER_PLATFORM_LINES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Calls `visit` with each line, as a string without its newline, until it returns false. Lines are read into `room`,
// and one that does not fit is cut short. Returns whether the file was read to its end.
typedef bool line_visitor(const char *line, size_t length, void *context);
bool lines_read(const char *path, char *room, size_t size, line_visitor *visit, void *context);

// The same with room for 511 bytes, and no stopping.
bool lines_each(const char *path, void (*visit)(const char *line, void *context), void *context);

// The number, in base 10 or 16, that follows `label` and any blanks. False if the label is not in the line.
bool line_number_after(const char *line, const char *label, unsigned base, uint64_t *number);
// The decimal number on the file's last line that begins with `label`, or 0.
uint64_t lines_number(const char *path, const char *label);

#endif
