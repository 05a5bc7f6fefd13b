// The heap's size and traffic in libgc's terms, and the log that GC_PRINT_STATS asks for.
#ifndef GLEANER_LIBGC_STATS_H
#define GLEANER_LIBGC_STATS_H

#include <stdbool.h>
#include <stddef.h>

// The program's limit on the heap and the operator's, either 0 for none. The lower one applies.
void gc_stats_start(size_t limit, size_t operators_limit);

// Free memory that has not gone back to the kernel.
size_t gc_stats_resident_free_bytes(void);
// Whether GC_expand_hp has promised more room than is in use.
bool gc_stats_has_expanded_room(void);

void gc_stats_after_allocation(void);
void gc_stats_forget_expansion(void);

// In the child, whose collector counts afresh.
void gc_stats_after_fork(void);

// With the lock held.
void gc_stats_begin_pause(void);
void gc_stats_end_collection(void);

#endif
