// Recognises a stack that has been walked before, without walking it.
//
// A walk reads a few words of the stack, and each word decides where the next one lies. An entry is the list of those
// words with their places. If the stack holds them all again, a walk would go the same way; and as the places are known
// beforehand, the processor checks many at once. Entries that begin alike form a tree: where the stack departs from
// one, the word found there leads to the next to try. No word is read unless all before it have matched, so each is
// one that a walk would have read.
#ifndef GLEANER_LEAKS_UNWIND_CACHE_H
#define GLEANER_LEAKS_UNWIND_CACHE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The word at base + offset, less (base & relative): a frame pointer is compared as a distance.
struct probe {
    uint32_t offset;
    int32_t relative; // 0 or -1
    uintptr_t value;
};

// `base` is the frame that walks start from, and `depth` is their limit. Returns the site, or 0.
uint32_t unwind_cache_follow(uintptr_t base, size_t depth);

// Remembers a walk, if there is room. The first probe is of the return address at `base`.
void unwind_cache_add(uintptr_t base, size_t depth, const struct probe *probes, size_t count, uint32_t site);

// When code is unloaded, the same addresses can come to mean something else.
void unwind_cache_forget(void);

#endif
