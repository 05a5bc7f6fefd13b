// The one count of growth: what the program has allocated and not freed since the last collection. A program that frees
// what it allocates does not grow, and so hardly ever sees one. Anything here may be read without a lock; to change it
// takes the collector's.
#ifndef GLEANER_COLLECTOR_SCHEDULE_GROWTH_H
#define GLEANER_COLLECTOR_SCHEDULE_GROWTH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The heap's size as the last collection left it, less what the collector has taken since.
size_t growth_base(void);
// How far it is above that now, or 0.
size_t growth_so_far(void);
// Counts from this value of heap.in_use.
void growth_restart(size_t in_use);

// In incremental mode, from any thread: counts the bytes of blocks that the program draws on, and their total.
void growth_count_allocation(size_t bytes);
size_t growth_allocated(void);
// The total at which a pause is due, or SIZE_MAX if that depends on growth.
size_t growth_due_at_allocated(void);

// The growth at which the next collection is due.
struct due {
    size_t at_most;
    size_t near_limit; // from here on, once the limits leave too little room for more
    size_t in_time;    // from here on, once `time` has come
    uint64_t time;
};
void growth_set_due(struct due due);
// Due at one amount, whatever the time and the limits.
void growth_set_due_at(size_t growth);
// Due once the program has drawn on this many more bytes of blocks, whatever it frees.
void growth_set_due_after_allocating(size_t bytes);
// Due after at most this much more.
void growth_hasten(size_t more);
// `request` is about to be met. The first `grace` bytes of growth are overlooked.
bool growth_is_due(size_t request, size_t grace, uint64_t now);

#endif
