// Lists the mappings of a process that has thousands, leaving out those that can hold no pointer. The kernel passes
// over those by itself, at a quarter of the cost of printing them and asking about each.
#ifndef GLEANER_ROOTS_ABRIDGED_H
#define GLEANER_ROOTS_ABRIDGED_H

#include "platform/memory/maps.h"

// More mappings than this take over half a millisecond to print.
enum { MANY_MAPPINGS = 1024 };

// Whether an address is the heap's. Lowers *end to where the answer changes.
typedef bool heap_test(uintptr_t address, uintptr_t *end);

// Both visit in address order, and need the world stopped and the page tables open. They return false if the list is
// incomplete, as before Linux 6.11.

// What every pause needs: all that is shared or is the heap's. If the heap is in many mappings, all private and
// writable, each stretch of it comes as one. Without `recount`, they are taken to be as many as at the last call.
bool abridged_each(heap_test *is_heap, bool recount, bool (*visit)(const struct mapping *mapping));
// What a mark needs, which costs twice as much again: those, and between them every mapping that has a written page.
bool abridged_fill_in(const struct mapping *listed, size_t count, bool (*visit)(const struct mapping *mapping));

#endif
