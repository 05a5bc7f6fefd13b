// Lists the mappings of a process that has thousands, leaving out those that can hold no pointer. The kernel passes
// over those by itself, at a quarter of the cost of printing them and asking about each.
#ifndef GLEANER_ROOTS_ABRIDGED_H
#define GLEANER_ROOTS_ABRIDGED_H

#include "platform/memory/maps.h"

// More mappings than this take over half a millisecond to print.
enum { MANY_MAPPINGS = 1024 };

// Whether an address is the heap's. Lowers *end to where the answer changes.
typedef bool heap_test(uintptr_t address, uintptr_t *end);

// Visits in address order all that is shared, has a written page, or is the heap's. If the heap is in many mappings,
// all private and writable, each stretch of it comes as one. Needs the world stopped and the page tables open. False if
// the list is incomplete, as before Linux 6.11.
bool abridged_each(heap_test *is_heap, bool (*visit)(const struct mapping *mapping));

#endif
