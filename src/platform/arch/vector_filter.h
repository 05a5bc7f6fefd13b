// The scalar steps of the pointer filter, with which the vector forms deal with odd places and short ends.
#ifndef GLEANER_PLATFORM_VECTOR_FILTER_H
#define GLEANER_PLATFORM_VECTOR_FILTER_H

#include "platform/arch/vector.h"

#include <string.h>

// TOP is the index of a pointer's highest byte. READ_AHEAD covers the latency of memory at the filter's speed.
enum { TOP = POINTER_BYTES - 1, READ_AHEAD = 1024 };
// Of 64 bytes, those that are the top of an aligned word's address.
#define TOPS_OF_WORDS (0x0101010101010101ULL << TOP)

// Adds the value whose top byte is at `top`, if it is in range.
static inline uintptr_t *consider(const char *top, uintptr_t low, size_t span, uintptr_t *found) {
    uint32_t rest;
    uint16_t high;
    memcpy(&rest, top - TOP, sizeof rest);
    memcpy(&high, top - 1, sizeof high);
    uintptr_t value = (uintptr_t)high << 32 | rest;
    *found = value;
    return found + (value - low < span);
}

static inline uintptr_t *filter_from(const char *bytes, size_t at, size_t size, uintptr_t low, size_t span,
                                     uintptr_t *found) {
    for (at = at < TOP ? TOP : at; at < size; at++)
        if (bytes[at] == (char)(low >> 8 * TOP))
            found = consider(bytes + at, low, span, found);
    return found;
}

#endif
