// Loops over bytes, in a scalar form and in a vector form: NEON, or AVX2 if the processor has it.
#ifndef GLEANER_PLATFORM_VECTOR_H
#define GLEANER_PLATFORM_VECTOR_H

#include <stddef.h>
#include <stdint.h>

// An address without its top 16 bits.
enum { POINTER_BYTES = 6 };

// Picks out bytes whose low six bits are in `set` and that have all of `flags`; each becomes (byte & keep) | value.
struct replacement {
    uint64_t set;
    uint8_t flags, keep, value;
};

struct vector_routines {
    // Finds every run of POINTER_BYTES in the bytes whose value is in [low, low + span), a range whose addresses all
    // have the same top byte. `found` needs room for `size` values. Returns how many there are, in any order.
    size_t (*filter)(const char *bytes, size_t size, uintptr_t low, size_t span, uintptr_t *found);
    // These take whole aligned groups of 64 bytes, and return how many bytes were replaced or counted.
    size_t (*replace)(uint8_t *bytes, size_t size, struct replacement rule);
    size_t (*count_at_most)(const uint8_t *bytes, size_t size, uint8_t limit);
};

extern const struct vector_routines vector_scalar;
// The fastest form that this processor can run.
const struct vector_routines *vector_best(void);

#endif
