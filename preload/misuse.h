// A free or realloc of something that is not an allocated block.
#ifndef GLEANER_PRELOAD_MISUSE_H
#define GLEANER_PRELOAD_MISUSE_H

#include <stddef.h>

enum misuse {
    MISUSE_NONE,
    MISUSE_SET_ASIDE, // none either: the block is set aside, so it cannot be freed or resized in the usual way
    MISUSE_FOREIGN,   // none that we can tell: it may be glibc's
    MISUSE_FREED,
    MISUSE_RECLAIMED,
    MISUSE_INTERIOR,
    MISUSE_WILD,
};

// Counts it and returns in the modes that forgive; elsewhere says what happened and aborts, as glibc would.
void misuse_report(const char *call, const void *pointer, enum misuse misuse);
// What a forgiven realloc returns: a new block, with as much as can be read at the old address.
void *misuse_salvage(const void *pointer, size_t size);

#endif
