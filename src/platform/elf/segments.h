// The static data of the program and of its libraries, as the dynamic loader lists it.
#ifndef GLEANER_PLATFORM_SEGMENTS_H
#define GLEANER_PLATFORM_SEGMENTS_H

#include <stdint.h>

// Visits each stretch that stays writable after relocation. No library is unloaded during a visit. `library` is ""
// for the program.
typedef void segment_visitor(const char *library, uintptr_t begin, uintptr_t end, void *context);
void segments_each(segment_visitor *visit, void *context);

// Runs `work` while no other thread holds the loader's list. Threads stopped then cannot block segments_each.
void segments_hold(void (*work)(void *context), void *context);

#endif
