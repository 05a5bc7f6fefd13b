// The heap's size and traffic in libgc's terms, and the log that GC_PRINT_STATS asks for.
#ifndef GLEANER_LIBGC_STATS_H
#define GLEANER_LIBGC_STATS_H

#include "platform/cpu.h"

#include <stddef.h>

// Bytes that this thread has freed and not yet added to the total.
extern HIDDEN THREAD_LOCAL size_t freed_by_this_thread;
void gc_stats_flush_frees(void);

// The program's limit on the heap and the operator's, either 0 for none. The lower one applies.
void gc_stats_start(size_t limit, size_t operators_limit);

// With no lock held.
void gc_stats_after_allocation(void);
void gc_stats_forget_expansion(void);

// In the child, whose collector counts afresh.
void gc_stats_after_fork(void);

// With the lock held.
void gc_stats_begin_pause(void);
void gc_stats_end_collection(void);

#endif
