#include "heap/stranded.h"

#include "heap/block_supply.h"

// Enough for an estimate, and few enough that the lock is held only briefly.
enum { MOST_LOOKS = 2048 };

static size_t count_labels(const struct block *block, uint8_t least, uint8_t most) {
    size_t bytes = block_label_bytes(block);
    size_t below = heap_vector.count_at_most(block->labels, bytes, least - 1);
    // The program may be freeing meanwhile.
    return max_size(heap_vector.count_at_most(block->labels, bytes, most), below) - below;
}

size_t heap_stranded_bytes(void) {
    lock_acquire(&heap.lock);
    size_t stride = heap.used / UNIT_BYTES / MOST_LOOKS + 1, seen = 0, stranded = 0;
    for (const struct block *block = NULL; (block = heap_next_block(block));) {
        if (!block_is_small(block) || seen++ % stride)
            continue;
        size_t lost = count_labels(block, LABEL_LIMBO, LABEL_LOST);
        if (lost && count_labels(block, LABEL_FIRST_TRAIN, LABELS - 1))
            stranded += lost * block->size * stride;
    }
    lock_release(&heap.lock);
    return stranded;
}
