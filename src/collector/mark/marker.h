// The marker: it relabels every condemned object that it is shown a pointer to, and all that those reach.
// Faces use it from their policy's hooks and their kinds' trace functions, always with the world stopped.
#ifndef GLEANER_COLLECTOR_MARKER_H
#define GLEANER_COLLECTOR_MARKER_H

#include "heap/heap.h"

// What counts as a pointer.
struct pointer_rules {
    // At any byte offset, and with anything in the top 16 bits. Otherwise only aligned, untagged words.
    bool unaligned;
    // Compressed or encrypted data is full of words that would be pointers but for their top 16 bits, and together they
    // point into nearly every big object. If this is set, such a word counts only within TAGGED_REACH of an object's
    // start, which is where tagged pointers point.
    bool tags_near_start;
    // If set, a pointer in the heap or in static data holds an object only at an offset d < MAX_DISPLACEMENT with
    // displacements[d] true. The table has MAX_DISPLACEMENT + 1 entries, the last one false.
    // It does not go with `unaligned`.
    const bool *displacements;
};
enum { MAX_DISPLACEMENT = 4096, TAGGED_REACH = 256 };

struct marker;

// Each of these marks what it is shown pointers to. What those objects point to is marked by the next mark_drain at
// the latest. The memory need not outlast the call.
void mark_word(struct marker *marker, uintptr_t value);
void mark_range(struct marker *marker, const void *begin, const void *end);
// By the rule for stacks: any address inside an object holds it, whatever the displacements.
void mark_range_interior(struct marker *marker, const void *begin, const void *end);
// Offers whole pages of private memory that are roots. If it returns true, the collector will scan those that need it,
// later in this pause, by calling `scan` on parts of them; otherwise the caller scans them as usual.
typedef const char *root_scanner(struct marker *marker, uintptr_t begin, uintptr_t end);
bool mark_big_root(struct marker *marker, uintptr_t begin, uintptr_t end, root_scanner *scan);
// What an object points to, by its kind's rules, without marking the object itself.
void mark_children(struct marker *marker, const struct object *object);

// Marks an object and does not scan it.
void mark_only(struct marker *marker, const struct object *object);
// Condemns a marked object again.
void mark_undo(struct marker *marker, const struct object *object);

// Follows everything shown so far. Not for trace functions.
void mark_drain(struct marker *marker);

// Whether this collection will reclaim the object unless it is marked yet. Exact after mark_drain.
bool mark_is_condemned(const struct marker *marker, const struct object *object);
// True if only objects allocated since the previous collection can be condemned.
bool mark_is_minor(const struct marker *marker);

// Starts threads that help with full collections, up to `count` in all, and returns how many there are. Call it with
// the collector's lock held. The child of a fork has none.
unsigned marker_start_helpers(unsigned count);

#endif
