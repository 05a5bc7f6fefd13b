// Each return address and each stack, stored once and known by a number.
#ifndef GLEANER_LEAKS_DEPOT_H
#define GLEANER_LEAKS_DEPOT_H

#include "leaks/unwind/modules.h"
#include "leaks/unwind/unwind.h"

// Constant, but for `rule`, which is set once and whole.
struct call {
    uint32_t number;
    uintptr_t address;
    const struct module *module; // NULL for code that was made at run time
    _Alignas(8) struct frame_rule rule;
};

// Constant, but for `sightings`, which is only a hint, and the sampler's two estimates.
struct site {
    uint32_t number;
    uint64_t allocated; // bytes, since sampling began; changed atomically
    uint64_t lost;      // those of them that collections have found lost; changed in a pause
    uint16_t depth, sightings;
    uint32_t calls[]; // innermost first
};

// NULL if it is new.
struct call *depot_find_call(uintptr_t address);
// These two return NULL when memory is short.
struct call *depot_add_call(uintptr_t address);
struct site *depot_site(const uint32_t *calls, size_t depth);

const struct call *depot_call_numbered(uint32_t number);

uint32_t depot_call_count(void);
uint32_t depot_site_count(void);
// For a number from 1 to that count.
struct site *depot_site_numbered(uint32_t number);
// Writes the site's places, each within its call instruction, and returns how many. Site 0 has none.
size_t depot_places(uint32_t site, uint64_t places[STACK_DEPTH_LIMIT]);

#endif
