// The heap is an array of units. A block is a run of units holding slots of one size and kind, or one large object.
#ifndef GLEANER_HEAP_BLOCK_H
#define GLEANER_HEAP_BLOCK_H

#include "base/bits.h"
#include "heap/label.h"
#include "platform/arch/cpu.h"

enum { UNIT_SHIFT = 15, UNIT_BYTES = 1 << UNIT_SHIFT, PAGES_PER_UNIT = UNIT_BYTES / PAGE_BYTES };

// Labels are read in windows of this many, and a block's are padded to whole windows.
enum { WINDOW = 64 };

enum block_state {
    BLOCK_UNUSED,
    BLOCK_CURRENT,    // a free list draws on it
    BLOCK_PARTIAL,    // in its arena's list of blocks with room
    BLOCK_FULL,       // too few free slots to be worth listing
    BLOCK_LARGE,      // one object
    BLOCK_DEAD,       // a collection left nothing in it; it waits in the heap's list to be swept
    BLOCK_UNLABELLED, // set aside whole: it has no arena and no labels of its own, and walks over the heap leave it out
    BLOCK_LEAVING,    // empty, and on its way from an arena to the page heap
};

// Why a block's pages may differ from fresh anonymous memory: in protection, key, advice, lock, memory policy, or what
// backs them. Under glibc all that ends when a big block is freed and unmapped, so such a block is mapped afresh when
// it is released.
enum {
    ALTERED_IN_PART = 1,
    ALTERED_WHOLLY = 2,  // one call covered all of a large object, and realloc keeps what it did
    ALTERED_BY_MOVE = 4, // realloc brought pages here, in mappings that the kernel cannot merge with the heap's
};

// One for each unit. A block is known by its first unit's; the others repeat the first group of fields.
//   - An unused unit has no labels and no reciprocal.
//   - slot = high word of (address - start) * reciprocal; the address is the slot's start if the low word is below the
//     reciprocal. A large object's reciprocal is 0.
//   - The first group is constant from the block's making to its release, both under the heap's lock, except that a
//     large object can be resized under it.
//   - The arena's lock guards the last group while `arena` is set, and the heap's lock otherwise.
struct block {
    uint8_t *labels;
    uintptr_t start;
    uint64_t reciprocal;
    size_t size;   // of a slot
    uint16_t list; // index of its free list in an arena
    uint8_t kind;
    uint8_t scan; // the kind's

    // Any thread counts its frees here, unlocked. A lost update only delays a review.
    uint16_t frees;
    uint16_t review_at;

    struct arena *arena;
    uint32_t next, previous; // unit numbers; 0 ends a list
    uint16_t slots;
    uint16_t charged; // slots counted in the heap's bytes in use
    uint8_t state;
    uint8_t greys;   // stopped world: which mark stacks have dropped objects of this block
    uint8_t altered; // set atomically, in a block's first unit
};
_Static_assert(sizeof(struct block) == CACHE_LINE, "threads that own neighbouring blocks share no line");

// Whether it holds slots of a size class, as opposed to one large object. Any of its units can be asked.
static inline bool block_is_small(const struct block *block) {
    return block->reciprocal != 0;
}

static inline size_t block_units(const struct block *block) {
    return (block->size * block->slots + UNIT_BYTES - 1) / UNIT_BYTES;
}

// Bytes of labels. Even a pointer into the waste after the last slot finds one.
static inline size_t block_label_bytes(const struct block *block) {
    return round_up(block->slots + (block->size * block->slots % UNIT_BYTES != 0), WINDOW);
}

ALWAYS_INLINE size_t block_slot_of(const struct block *block, uintptr_t address) {
    return (size_t)(((unsigned __int128)(address - block->start) * block->reciprocal) >> 64);
}

static inline uintptr_t block_slot_start(const struct block *block, size_t slot) {
    return block->start + slot * block->size;
}

#endif
