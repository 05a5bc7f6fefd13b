// Finds every byte of the process that may hold a pointer, without faulting or touching a page that was untouched.
// Everything here needs the world stopped, from roots_open until roots_close.
#ifndef GLEANER_ROOTS_MAPPINGS_H
#define GLEANER_ROOTS_MAPPINGS_H

#include "platform/memory/maps.h"
#include "roots/abridged.h"

// `bytes` is the memory at `address`, or a copy of it that lasts for the call. Pieces may overlap by a few bytes.
typedef void root_visitor(const char *bytes, size_t size, uintptr_t address, void *context);

// These return NULL, or the reason why they failed. roots_close is owed either way. With `is_heap`, a long list of
// mappings is abridged to the heap's and the shared ones, until roots_complete adds all others that may hold a pointer.
const char *roots_open(heap_test *is_heap);
const char *roots_complete(void);
void roots_close(void);
// The nanoseconds that the last list took, if it was a long one; otherwise 0.
uint64_t roots_long_listing_time(void);

// The mappings, in address order, as roots_open found them.
size_t roots_mapping_count(void);
const struct mapping *roots_mapping(size_t index);
// The one that holds an address, or NULL. It completes the list first.
const struct mapping *roots_mapping_at(uintptr_t address);

// Visits whatever may hold a pointer in a part of a mapping, which is whole pages.
const char *roots_scan(const struct mapping *mapping, uintptr_t begin, uintptr_t end, root_visitor *visit,
                       void *context);

// Makes a part of a mapping readable until roots_close.
const char *roots_expose(const struct mapping *mapping, uintptr_t begin, uintptr_t end);

// The first address in private memory [begin, end) that may not read as zero, or `end`.
uintptr_t roots_first_touched(uintptr_t begin, uintptr_t end);

#endif
