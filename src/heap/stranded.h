// A lost object is stranded if it shares its block with one that a collection has found live.
#ifndef GLEANER_HEAP_STRANDED_H
#define GLEANER_HEAP_STRANDED_H

#include <stddef.h>

// In a big heap it is an estimate. Takes the heap's lock.
size_t heap_stranded_bytes(void);

#endif
