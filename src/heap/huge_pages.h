// Which chunks are to be huge pages. One saves 511 faults, and makes a fork cheap, but the first touch makes all of it
// resident. So a chunk gets one only if it is likely to be used densely. Everything here needs the heap's lock.
#ifndef GLEANER_HEAP_HUGE_PAGES_H
#define GLEANER_HEAP_HUGE_PAGES_H

#include "heap/page_heap.h"

// Tells of a block that is about to be made, and whether every page of it is sure to be touched.
void huge_pages_expect(size_t bytes, bool dense);
// Decides for the chunks of a run that have nothing resident. The run is mapped, and is about to be taken.
void huge_pages_choose(size_t first, size_t units);
// Part of the chunk was given back, or all of it is in use again.
void huge_pages_set_holed(size_t index, bool holed);
// These pages have a new mapping, which lacks their chunks' advice.
void huge_pages_advise_again(uintptr_t start, size_t size);
// It is not to be one until all of it is free again.
void huge_pages_refuse(size_t index);
// The chunk is no longer mapped.
void huge_pages_forget(size_t index);
// A marker has read pages that the program never touched, which makes them look resident.
void huge_pages_after_marking(void);

static inline bool chunk_may_be_huge(const struct chunk *chunk) {
    return chunk->advice == ADVICE_HUGE;
}

// Whether a new block here will take many small faults, in a heap that is big enough for that to matter.
bool huge_pages_are_missed(uintptr_t address);

#endif
