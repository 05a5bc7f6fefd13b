// The heap: what is allocated, and where. It never collects; collector/collector.h adds that to allocation.
// Locks are taken in this order: the collector's, the heap's, arenas', the metadata's.
#ifndef GLEANER_HEAP_HEAP_H
#define GLEANER_HEAP_HEAP_H

#include "heap/block.h"
#include "platform/lock.h"

enum { MAX_KINDS = 32 };

enum scan {
    SCAN_NOTHING, // pointer-free: never read
    SCAN_WHOLE,
    SCAN_TRACED, // by the kind's own function
};

struct marker;

// Constant once an object of the kind exists.
struct kind {
    enum scan scan;
    bool cleared;   // objects start as zeroes
    bool permanent; // objects are roots until freed
    bool apart;     // objects are expected to be lost, so their blocks get chunks of their own
    bool unnoted;   // objects have no notes, whatever the settings say
    bool unstable;  // `trace` reads memory outside the object, so no dirty bit says when to run it again
    // Shows the marker what the object points to. It may run on any marker thread, and more than once.
    void (*trace)(struct marker *marker, void *object, size_t size, unsigned kind);
};

struct heap_settings {
    unsigned kinds;    // how many kinds there can ever be
    size_t note_bytes; // room beside each slot for a face's use; a multiple of 8
    bool huge_pages;
    bool quick_free;   // heap_free_quickly may do its work
    bool caches_slots; // a thread reuses the slot that it freed last first. No kind may be permanent
    bool stress;       // every allocation takes the slow path, and what is reclaimed is overwritten
};

struct heap {
    // Read without a lock. The spans only grow.
    uintptr_t base;
    size_t quick_span; // `span`, or 0 without quick_free
    struct block *blocks;
    size_t span; // the addresses that have a struct block: all that are mapped, and a margin for the blacklist
    struct heap_settings settings;
    struct kind kinds[MAX_KINDS];
    // Incremental mode is on. `before_use` is then called, under a lock, for memory that is about to be allocated from.
    bool tracks_writes;
    void (*before_use)(uintptr_t start, size_t size);
    // If set, it is then called too, under the heap's lock, before anything changes in units that are to leave a block.
    void (*before_release)(uintptr_t start, size_t size);
    // A cache of freed slots has been open. It hands out slots of any block, so from then on any may hold young labels.
    bool has_cached;

    // Changed atomically, a block at a time and a little late: the free slots of a current block count as allocated.
    _Alignas(CACHE_LINE) size_t in_use;
    size_t found_lost; // bytes that have ever gone into limbo; changed only in a pause

    // Under the lock.
    _Alignas(CACHE_LINE) struct lock lock;
    unsigned kinds_in_use; // no small block has had this kind or a later one
    size_t limit;          // on `used`; 0 for none. A face may set it at any time
    size_t used;           // bytes in blocks, less the pages that are set aside on disk
    size_t on_disk;        // those pages
    size_t idle;           // bytes in no block that the kernel has not been given back
    size_t mapped;         // bytes of address space
    size_t peak;           // the most that used + idle has been
    uint32_t unswept;      // the list of dead blocks
};

extern HIDDEN struct heap heap;

// Addresses, unit numbers and descriptors. An address must lie within heap.span.
ALWAYS_INLINE size_t unit_number(uintptr_t address) {
    return (address - heap.base) / UNIT_BYTES;
}

ALWAYS_INLINE size_t page_number(uintptr_t address) {
    return (address - heap.base) / PAGE_BYTES;
}

ALWAYS_INLINE struct block *unit_at(uintptr_t address) {
    return &heap.blocks[unit_number(address)];
}

static inline size_t unit_of(const struct block *block) {
    return (size_t)(block - heap.blocks);
}

static inline uintptr_t unit_start(size_t unit) {
    return heap.base + unit * UNIT_BYTES;
}

// The block that a used unit belongs to.
static inline struct block *block_of_unit(const struct block *unit) {
    return unit_at(unit->start);
}

// Once, before anything else. Kinds are filled in afterwards, directly.
bool heap_start(const struct heap_settings *settings);

// What an address falls in. Only the object's owner, or a stopped world, can rely on it staying true.
struct object {
    char *start;
    size_t size; // of the slot
    uint8_t *label;
    struct block *block;
};

// Finds the slot that holds any address, allocated or not. Takes no lock.
bool heap_find(const void *address, struct object *object);
// The face's note on a slot: zero in a new block, and untouched by the heap from then on.
void *heap_note(const struct object *object);

// Visits blocks, or the objects in them, in address order. The heap must be locked.
struct block *heap_next_block(const struct block *after); // NULL to begin, and at the end
struct block *heap_block_from(size_t unit);               // the first that begins there or later
size_t heap_objects_in(const struct block *block);
void heap_each_object(void (*visit)(const struct object *object, void *context), void *context);
void heap_each_object_in(struct block *block, void (*visit)(const struct object *object, void *context), void *context);
// The same for the kinds in a bit set.
void heap_each_object_of(uint64_t kinds, void (*visit)(const struct object *object, void *context), void *context);
// heap_each_object for a caller that holds none of the heap's locks. `visit` must not allocate or free.
void heap_inspect(void (*visit)(const struct object *object, void *context), void *context);

// In bytes, with the free slots of partly used blocks counted as free, which heap.in_use does not do. Takes the lock.
struct heap_usage {
    size_t allocated, used, idle, peak;
};
struct heap_usage heap_measure(void);

// Frees an object at once, whatever its label.
void heap_free(const struct object *object);
// Notes that the program is done with an object, which stays until a collection finds nothing pointing to it.
static inline void heap_quarantine(uint8_t *label, void *object) {
    cpu_or_byte(label, LABEL_QUARANTINED);
    CPU_HOLD(object);
}

// Whether a small object that is resized may as well stay in its slot.
static inline bool heap_slot_suits(size_t slot_size, size_t size) {
    return size <= slot_size && slot_size - size < max_size(slot_size / 4, 16);
}

// Makes the object hold `size` bytes without moving it, if it can and the fit is good. Growth is not cleared.
bool heap_resize(const struct object *object, size_t size);
// Copies an object that is about to be freed to the start of a new one, by moving its pages if that is cheaper, or if
// the program has altered them all.
void heap_move_contents(void *to, const struct object *from, size_t size);

// The program is changing what the mapping of these pages carries: see block.h. They need not be in the heap. Takes no
// lock, so a signal handler may call it.
void heap_note_alteration(uintptr_t address, size_t size);
// The same when other memory takes the pages' place, which realloc must then copy and not extend.
void heap_note_replacement(uintptr_t address, size_t size);

// Whether `address` is in memory mapped for the heap. Lowers *end, if need be, to where the answer changes.
bool heap_owns(uintptr_t address, uintptr_t *end);

// Gives every unused page back to the kernel. Returns whether there was any.
bool heap_trim(void);
// Gives back what has lain unused for a while. Cheap when there is nothing to do.
void heap_decay(uint64_t now);

// Holds every lock below the collector's: no block is made, released or refiled, and the totals are exact.
void heap_lock_all(void);
bool heap_try_lock_all(void);
void heap_unlock_all(void);
// Runs `work` while no other thread is inside the heap's or the metadata's locks.
void heap_exclusively(void (*work)(void *context), void *context);
// In the child of a fork, with everything still locked: the other threads' arenas become free for reuse.
void heap_after_fork(void);

// Checks every invariant, with the world stopped. Returns NULL, or what is wrong.
const char *heap_verify(void);

#endif
