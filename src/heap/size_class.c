#include "heap/size_class.h"

#include "heap/block.h"

// A block has enough slots that a list does not change block for every object, and wastes at most a sixteenth.
enum { MIN_SLOTS = 3, WASTE_DIVISOR = 16 };

// The classes from `first` on, which cover the sizes over 8 * `step` granules in steps of `step`.
#define CLASS(first, step, i) [(8 + (i)) * (step) + 1 ...(9 + (i)) * (step)] = ((first) + (i))
#define DOUBLING(first, step)                                                                                          \
    CLASS(first, step, 0), CLASS(first, step, 1), CLASS(first, step, 2), CLASS(first, step, 3), CLASS(first, step, 4), \
        CLASS(first, step, 5), CLASS(first, step, 6), CLASS(first, step, 7)

// clang-format off
const uint8_t size_class_table[] = {
    0, 0, 1, 2, 3, 4, 5, 6, 7,
    DOUBLING(8, 1), DOUBLING(16, 2), DOUBLING(24, 4), DOUBLING(32, 8), DOUBLING(40, 16),
    DOUBLING(48, 32), DOUBLING(56, 64), DOUBLING(64, 128), DOUBLING(72, 256), CLASS(80, 512, 0),
};
// clang-format on

size_t size_class_bytes(size_t size_class) {
    if (size_class < LINEAR_CLASSES)
        return (size_class + 1) * GRANULE;
    size_t steps = CLASSES_PER_DOUBLING + size_class % CLASSES_PER_DOUBLING + 1;
    return steps << (size_class / CLASSES_PER_DOUBLING + 3);
}

size_t size_class_units(size_t size_class) {
    size_t size = size_class_bytes(size_class);
    size_t units = 1;
    while (units * UNIT_BYTES < MIN_SLOTS * size || units * UNIT_BYTES % size > units * UNIT_BYTES / WASTE_DIVISOR)
        units++;
    return units;
}
