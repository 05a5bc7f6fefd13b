#include "heap/stranded.h"

#include "heap/block_supply.h"

// Enough for an estimate, and few enough that the lock is held only briefly.
enum { MOST_LOOKS = 2048 };

size_t heap_stranded_bytes(void) {
    lock_acquire(&heap.lock);
    size_t stride = heap.used / UNIT_BYTES / MOST_LOOKS + 1, seen = 0, stranded = 0;
    for (const struct block *block = NULL; (block = heap_next_block(block));) {
        if (!block_is_small(block) || seen++ % stride)
            continue;
        size_t lost = block_count_labels(block, LABEL_LIMBO, LABEL_LOST);
        if (lost && block_count_labels(block, LABEL_FIRST_TRAIN, LABELS - 1))
            stranded += lost * block->size * stride;
    }
    lock_release(&heap.lock);
    return stranded;
}
