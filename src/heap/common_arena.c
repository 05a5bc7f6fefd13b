#include "heap/common_arena.h"

#include "heap/arena_pool.h"

// Lists are entitled for the asking until their blocks come to this much, which serves a dozen busy threads.
#define FOR_THE_ASKING (16 * MB)
// After that a list earns it, by borrowing a unit's worth. Borrowing takes a lock, so even the smallest slot counts for
// enough that 64 will do.
enum { EARNED_AT = UNIT_BYTES, LEAST_CREDIT = EARNED_AT / 64 };
// No block can be taken from a thread that has gone idle. So under a limit, entitled lists may hold only this share of
// it, and those that have not earned it a smaller one.
enum { EARNED_DIVISOR = 4, ASKED_DIVISOR = 16 };

static size_t entitled_bytes;

static size_t block_bytes(size_t size_class) {
    return size_class_units(size_class) * UNIT_BYTES;
}

static bool has_earned(const struct free_list *list) {
    return list->borrowed >= EARNED_AT;
}

static size_t allowance(const struct free_list *list) {
    size_t limit = RELAXED_LOAD(heap.limit);
    if (!has_earned(list))
        return limit ? min_size(limit / ASKED_DIVISOR, FOR_THE_ASKING) : FOR_THE_ASKING;
    return limit && arena_pool_threads() > 1 ? limit / EARNED_DIVISOR : SIZE_MAX;
}

bool common_entitle(struct free_list *list, size_t size_class) {
    if (!list->entitled && entitled_bytes + block_bytes(size_class) <= allowance(list)) {
        entitled_bytes += block_bytes(size_class);
        list->entitled = true;
    }
    return list->entitled;
}

void common_disentitle(struct free_list *list, size_t size_class) {
    if (!list->entitled)
        return;
    ASSERT(!list->block && entitled_bytes >= block_bytes(size_class));
    entitled_bytes -= block_bytes(size_class);
    list->entitled = false;
    list->borrowed = 0;
}

size_t common_borrow(struct free_list *list, size_t size_class) {
    if (has_earned(list))
        return size_class;
    size_t size = size_class_bytes(size_class);
    list->borrowed += max_size(size, LEAST_CREDIT);
    // Under a limit that even one block for each class would strain, rare sizes share those of the powers of two.
    size_t limit = RELAXED_LOAD(heap.limit);
    bool strained = limit && limit / ASKED_DIVISOR < (size_t)SIZE_CLASSES * UNIT_BYTES;
    return strained && size <= UNIT_BYTES ? size_class_of(bit(highest_bit(size - 1) + 1)) : size_class;
}
