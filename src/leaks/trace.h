// Sorts the heap's blocks into groups, with the world stopped by leak_roots_enter. Each returns NULL, or why it failed.
#ifndef GLEANER_LEAKS_TRACE_H
#define GLEANER_LEAKS_TRACE_H

#include "heap/heap.h"
#include "leaks/groups.h"

// A lost block is indirect if another lost block holds it, except that one block of a cycle that nothing holds is
// direct. The other blocks are added to `live`, and for a `profile` are also grouped by site, without their holders.
const char *trace_lost(struct groups *groups, struct tally *live, bool profile);

// Each reachable block goes under its shortest path from a global, or else from another root. It counts for as much
// as `weigh` says; one that counts for nothing is left out of the paths too.
typedef struct tally block_weigher(const struct object *object);
const char *trace_reachable(struct groups *groups, block_weigher *weigh);
// For --also=reachable. The globals of libc and libstdc++ go first, which shows what those keep for themselves.
const char *trace_still_reachable(struct groups *groups);

// The weigher for when every block has a note.
struct tally trace_weigh_exactly(const struct object *object);

// Makes every lost block an ignored one.
const char *trace_ignore_lost(void);

#endif
