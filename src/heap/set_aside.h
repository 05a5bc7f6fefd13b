// All that the heap knows of probation: some pages are set aside, and may be a file's and not memory.
//   - Every slot that overlaps such a page is labelled LABEL_SET_ASIDE, or LABEL_VOID if it holds no object. So the
//     allocator hands none out, `free` takes its slow path, and the marker reads none: it blacklists the unit instead.
//   - A block that has such a page is never empty, so the page heap never sees one.
// Unless a function says otherwise, the world must be stopped.
#ifndef GLEANER_HEAP_SET_ASIDE_H
#define GLEANER_HEAP_SET_ASIDE_H

#include "heap/page_heap.h"

static inline uintptr_t chunk_page(size_t chunk, size_t page) {
    return chunk_address(chunk) + page * PAGE_BYTES;
}

// The chunk's pages that overlap [begin, end).
struct page_set chunk_pages_in(size_t chunk, uintptr_t begin, uintptr_t end);

struct lost_pages {
    struct page_set pages;   // no live object lies on them, and they have little room for one; some may be set aside
    struct page_set altered; // those whose mapping the program has changed
    size_t bytes;            // of the lost objects that are not set aside
};
// Leaves out the blocks of objects over `biggest`. With only the heap's lock it gives an estimate.
struct lost_pages set_aside_find(size_t chunk, size_t biggest);

// Sets aside pages that have just been found lost.
void set_aside_add(size_t chunk, const struct page_set *pages);
// So that records do not grow with what is set aside, the blocks that are set aside whole give up their labels, except
// those in the units of `spared`. Their closed slots then pass for objects, unless `exactly` keeps such blocks as they
// are.
void set_aside_drop_labels(size_t chunk, uint64_t spared, bool exactly);
// Gives labels back to the blocks on these pages, which the next two calls need. False if there is no memory.
bool set_aside_restore_labels(size_t chunk, const struct page_set *pages);
// These pages are ordinary memory again. An object with no other page set aside is merely lost, a closed slot is
// vacant, and a block that is left empty is released.
void set_aside_remove(size_t chunk, const struct page_set *pages);
// Closes the slot of each object on these pages that `has_ended` accepts. Returns their bytes.
size_t set_aside_close(size_t chunk, const struct page_set *pages, bool (*has_ended)(uintptr_t begin, uintptr_t end));
// The pages that are set aside and have only closed slots, so that their contents do not matter.
struct page_set set_aside_find_closed(size_t chunk);
// Whether the first invariant above holds for the chunk. It is in verify.c.
bool set_aside_has_no_live_slot(size_t chunk);
// Whether a slot has a page that is set aside.
bool set_aside_overlaps(const struct block *block, size_t slot);
// This many more bytes, or fewer, are a file's and take no memory.
void set_aside_count_on_disk(ptrdiff_t bytes);

// These two are for a program that frees or resizes a lost object, and need no lock. The first sends the object back
// to the nursery and updates *object; the second does so too, for a caller that then frees it. Neither can for an
// object that is set aside: they return false, and the second closes its slot.
bool set_aside_revive(struct object *object);
bool set_aside_revive_or_close(struct object *object);

#endif
