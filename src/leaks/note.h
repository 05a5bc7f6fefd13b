// What the leaks and audit modes keep beside each block.
#ifndef GLEANER_LEAKS_NOTE_H
#define GLEANER_LEAKS_NOTE_H

#include "findings/findings.h"
#include "heap/heap.h"
#include "leaks/store.h"
#include "leaks/watch.h"

enum {
    NOTE_IGNORED = 1,     // a root, never a leak
    NOTE_JUDGED_LOST = 2, // by an audit
};

enum { GENERATION_BITS = 4 };
#define NOTE_FREED_BY 0x80000000U
// Above these bits of its slack, a sample says how often the gap between samples had been doubled.
enum { NOTE_SLACK_BITS = 27 };

// Written by the thread that allocates or frees the block. Flags are added while the world is stopped, or by a thread
// that holds the block.
struct note {
    uint32_t site : REGISTRY_BITS; // 0 if the block was not sampled
    uint32_t flags : 2;
    uint32_t family : 2;                   // see leaks/also/mismatches.h
    uint32_t generation : GENERATION_BITS; // see leaks/fork.h
    // The slot's size less the size asked for, or NOTE_FREED_BY and the site of the free. It is a word of its own so
    // that a free need not wait to read the note.
    uint32_t slack;
};
_Static_assert(sizeof(struct note) == WATCH_NOTE_BYTES, "the preload gives the heap this size");

// Blocks of any other generation are the parent's business.
extern HIDDEN unsigned fork_generation;

// An object of a kind without notes has a blank note, which is not to be written.
static inline struct note *note_of(const struct object *object) {
    static const struct note blank;
    return heap.kinds[object->block->kind].unnoted ? (struct note *)&blank : heap_note(object);
}

// The same for the start of a block that is known to be allocated, with the size of its slot.
ALWAYS_INLINE struct note *note_at(const void *start, size_t *size) {
    const struct block *unit = unit_at((uintptr_t)start);
    const struct block *block = unit_at(unit->start);
    *size = unit->size;
    return (struct note *)(unit->labels + block_label_bytes(block)) + block_slot_of(unit, (uintptr_t)start);
}

// For a block that has just been allocated or resized. Returns the size of its slot.
ALWAYS_INLINE size_t note_write(void *start, size_t requested, uint32_t site, bool ignored) {
    size_t size;
    struct note *note = note_at(start, &size);
    *note = (struct note){site, ignored ? NOTE_IGNORED : 0, 0, fork_generation,
                          (uint32_t)min_size(size - requested, bit(NOTE_SLACK_BITS) - 1)};
    return size;
}

static inline bool note_is_ignored(const struct note *note) {
    return note->flags & NOTE_IGNORED || note->generation != fork_generation;
}

// Whether a thread was stopped in the middle of allocating or freeing the block, so that the note is blank or tells of
// an owner that has let go. A note that is written has some slack, because the preload pads each block.
static inline bool note_is_in_transit(const struct note *note) {
    return !note->slack || note->slack & NOTE_FREED_BY;
}

static inline size_t requested_size(const struct object *object) {
    uint32_t slack = note_of(object)->slack;
    return slack & NOTE_FREED_BY ? object->size : object->size - min_size(slack % bit(NOTE_SLACK_BITS), object->size);
}

static inline struct tally tally_of(const struct object *object) {
    return (struct tally){requested_size(object), 1};
}

#endif
