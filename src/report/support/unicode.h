// The encodings of Unicode.
#ifndef GLEANER_REPORT_UNICODE_H
#define GLEANER_REPORT_UNICODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Writes up to four bytes and returns their end. What is not a character becomes U+FFFD.
char *utf8_put(char *to, uint32_t code);

// The character that two UTF-16 units stand for, or 0 if they are not a surrogate pair.
uint32_t utf16_pair(uint32_t high, uint32_t low);

#endif
