// The syntax of LSAN_OPTIONS: name=value, parted by colons, commas or white space, with optional quotes.
#ifndef GLEANER_FINDINGS_LSAN_OPTIONS_H
#define GLEANER_FINDINGS_LSAN_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>

// Copies the last value given for `name`, cut to fit. False, with `value` unchanged, if there is none.
bool lsan_option(const char *options, const char *name, char *value, size_t size);

#endif
