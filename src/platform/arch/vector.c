#include "platform/arch/vector.h"

#include "platform/arch/vector_filter.h"

static size_t filter_scalar(const char *bytes, size_t size, uintptr_t low, size_t span, uintptr_t *found) {
    return (size_t)(filter_from(bytes, 0, size, low, span, found) - found);
}

static size_t replace_scalar(uint8_t *bytes, size_t size, struct replacement rule) {
    size_t count = 0;
    for (size_t i = 0; i < size; i++) {
        if ((rule.set >> bytes[i] % 64 & 1) && (bytes[i] & rule.flags) == rule.flags) {
            bytes[i] = (bytes[i] & rule.keep) | rule.value;
            count++;
        }
    }
    return count;
}

static size_t count_scalar(const uint8_t *bytes, size_t size, uint8_t limit) {
    size_t count = 0;
    for (size_t i = 0; i < size; i++)
        count += bytes[i] <= limit;
    return count;
}

const struct vector_routines vector_scalar = {filter_scalar, replace_scalar, count_scalar};
