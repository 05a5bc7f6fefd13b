// The page heap: which units are in blocks, which are resident, and which are blacklisted.
// Everything here needs the heap's lock.
#ifndef GLEANER_HEAP_PAGE_HEAP_H
#define GLEANER_HEAP_PAGE_HEAP_H

#include "heap/heap.h"
#include "heap/page_set.h"

// A chunk is what is mapped at a time: one huge page, and one word of each bit set.
enum { CHUNK_UNITS = 64, CHUNK_BYTES = CHUNK_UNITS * UNIT_BYTES };
_Static_assert((int)CHUNK_BYTES == (int)HUGE_PAGE_BYTES, "a chunk is a huge page");

enum chunk_state { CHUNK_UNMAPPED, CHUNK_MAPPED, CHUNK_FOREIGN };
// What the kernel has been told about huge pages.
enum advice { ADVICE_NONE, ADVICE_HUGE, ADVICE_SMALL };

//   - heap.idle = UNIT_BYTES * the number of units that are resident and not used; aged is a subset of those.
//   - A unit that is not resident reads as zero.
//   - A foreign chunk has someone else's mapping in it, and counts as wholly used.
struct chunk {
    uint64_t used;
    uint64_t resident;
    uint64_t aged; // idle since the last decay
    // Unused units that something pointed at, in the last full collection and since. Set atomically by markers.
    uint64_t old_blacklist, new_blacklist;
    uint64_t young;        // first units of blocks that may hold young labels. Set atomically under an arena's lock
    uint64_t shielded;     // units that the write barrier may have protected. Changed atomically
    struct page_set aside; // see set_aside.h
    uint64_t unlabelled;   // units of blocks that are set aside whole, and have given up their labels
    bool has_lost;         // it may have lost objects that probation has not finished with
    bool has_closed;       // it may have pages that are set aside and hold no object
    uint8_t state;
    uint8_t advice;
    bool huge;     // it is expected to be dense enough for a huge page
    bool holed;    // but should not be one for now, because part of it was given back
    bool to_join;  // it is to be made a huge page again; set under the collector's lock
    bool tracked;  // registered for dirty tracking
    bool unlocked; // it was mapped in spite of mlockall: see memory_map_unlocked
};

struct chunk *pages_chunk(size_t index);
size_t pages_chunk_count(void);

static inline size_t chunk_number(uintptr_t address) {
    return (address - heap.base) / CHUNK_BYTES;
}

static inline uintptr_t chunk_address(size_t index) {
    return heap.base + index * CHUNK_BYTES;
}

// The part of a run that lies in one chunk.
static inline uint64_t bits_in_chunk(size_t chunk, size_t first, size_t units) {
    size_t begin = max_size(first, chunk * CHUNK_UNITS);
    size_t end = min_size(first + units, (chunk + 1) * CHUNK_UNITS);
    return bit_run(begin % CHUNK_UNITS, (unsigned)(end - begin));
}

bool pages_start(void);

// The lowest free run whose address is a multiple of `alignment`. It may lie beyond all that is mapped.
size_t pages_find(size_t units, size_t alignment, bool shun_blacklist);
// A free run beside the last one that this gave. The rest of its chunk is kept from those who shun the blacklist.
size_t pages_find_apart(size_t units);
bool pages_are_free(size_t first, size_t units);
bool pages_are_resident(size_t first, size_t units);

enum take_result { TAKEN_RESIDENT, TAKEN_ZEROED, TAKE_AGAIN, TAKE_REFUSED };
// Takes a free run. TAKE_AGAIN means that part of it turned out to be foreign.
enum take_result pages_take(size_t first, size_t units);
void pages_give(size_t first, size_t units);
// Maps zeroes over a used run, which ends all that its mapping carried. False if the kernel refuses.
bool pages_renew(size_t first, size_t units);
// Records that an unused run reads as zero and takes no memory.
void pages_note_purged(size_t first, size_t units);

// Gives back up to `bytes` of idle memory, highest first.
void pages_purge(size_t bytes);
void pages_purge_chunk(size_t index);
// Gives back what was idle at the previous call too, or all that is idle.
void pages_decay(bool all);

// From any marker thread: an object placed in this unused unit would be held by a false pointer.
void blacklist_add(size_t unit);
// Whether that has been said of it since the last full collection ended.
bool blacklist_has_new(size_t unit);
// After a full collection: forgets the units that it did not find pointed at.
void blacklist_expire(void);

#endif
