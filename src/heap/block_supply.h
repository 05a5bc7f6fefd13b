// Making and releasing blocks. Private to the heap; everything here needs the heap's lock.
#ifndef GLEANER_HEAP_BLOCK_SUPPLY_H
#define GLEANER_HEAP_BLOCK_SUPPLY_H

#include "heap/heap.h"
#include "platform/arch/vector.h"

extern HIDDEN struct vector_routines heap_vector;

// Each returns NULL if there is no memory. The labels are all free. *zeroed says whether the pages are untouched.
// `least` asks for the fewest units that hold one slot.
struct block *block_make_small(unsigned kind, size_t size_class, bool least, bool *zeroed);
struct block *block_make_large(unsigned kind, size_t size, size_t alignment, bool *zeroed);
// `size` is whole pages.
bool block_resize_large(struct block *block, size_t size);
// An altered block that the kernel will not map afresh stays for good, empty and BLOCK_LEAVING.
void block_release(struct block *block);

// Of its labels and notes.
size_t block_side_bytes(const struct block *block);
// Tells probation that it has lost objects.
void block_note_lost(const struct block *block);

// Sets ALTERED_BY_MOVE, and counts the blocks that have it.
void block_note_moved(struct block *block);
size_t block_moved_count(void);

// Releases up to `count` of the blocks that collections have left dead, without reading them.
void block_supply_sweep(size_t count);

// Of those from `lowest` to `highest`, without flags. It is only an estimate while other threads allocate and free.
size_t block_count_labels(const struct block *block, uint8_t lowest, uint8_t highest);

// These need only the lock of the block's arena.
size_t block_vacant_slots(const struct block *block);
void block_note_young(struct block *block);

#endif
