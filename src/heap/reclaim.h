// Ending a collection: objects that are still condemned are reclaimed, by their labels alone. No object is read or
// written and no page changes hands; that is left to the sweep, when allocation asks. The world must be stopped.
#ifndef GLEANER_HEAP_RECLAIM_H
#define GLEANER_HEAP_RECLAIM_H

#include "heap/heap.h"

enum { POISON_BYTE = 0xdb };

// What becomes of a condemned object that the program has not freed. A freed one always dies.
enum action {
    ACTION_RECLAIM,
    ACTION_LIMBO,     // unless it is there already, or on probation: then it dies
    ACTION_PROBATION, // the same, but limbo leads to probation, and nothing dies
    ACTION_KEEP,
};

struct reclaim {
    label_set condemned;
    enum action action;
    bool any_quarantined;                         // whether any label can have LABEL_QUARANTINED
    bool admits_no_more;                          // to probation: limbo leads to death
    void (*on_lost)(const struct object *object); // may be null; sees each object that is about to go into limbo
    // Totals, in bytes: what died, and what went into limbo.
    size_t reclaimed, unconfirmed;
    uint32_t last_dead; // private
};

void reclaim_block(struct reclaim *reclaim, struct block *block);
void reclaim_heap(struct reclaim *reclaim);
// On the blocks that may hold young labels, which must be what is condemned.
void reclaim_young(struct reclaim *reclaim);

// Makes the heap's totals exact again after calls of reclaim_block.
void heap_report_arenas(void);

// Undoes a marking: every object with one of these labels goes back to the nursery.
void heap_unmark(label_set labels);

#endif
