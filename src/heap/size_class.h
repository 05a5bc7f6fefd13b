// Size classes: steps of 16 bytes up to 256, then eight to each doubling.
#ifndef GLEANER_HEAP_SIZE_CLASS_H
#define GLEANER_HEAP_SIZE_CLASS_H

#include "base/bits.h"
#include "platform/arch/cpu.h"

enum {
    GRANULE = 16,
    LINEAR_CLASSES = 16,
    CLASSES_PER_DOUBLING = 8,
    SIZE_CLASSES = 81,
    MAX_SMALL = 72 << 10, // just over a power of two, which is a common request and then gains a byte of padding
};

// By size in granules. One table for all sizes spares the fast path a branch that mixed sizes would mispredict.
extern HIDDEN const uint8_t size_class_table[MAX_SMALL / GRANULE + 1];

// The class of the smallest slot that holds `size` bytes, which is at most MAX_SMALL.
ALWAYS_INLINE size_t size_class_of(size_t size) {
    return size_class_table[(size + GRANULE - 1) / GRANULE];
}

size_t size_class_bytes(size_t size_class);
// How many units make a block of this class.
size_t size_class_units(size_t size_class);

#endif
