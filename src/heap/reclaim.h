// Ending a collection: objects that are still condemned get their verdict in their labels. No object is read or
// written and no page changes hands; that is left to the sweep, when allocation asks. The world must be stopped.
#ifndef GLEANER_HEAP_RECLAIM_H
#define GLEANER_HEAP_RECLAIM_H

#include "heap/heap.h"

enum { POISON_BYTE = 0xdb };

// What becomes of a condemned object that the program has not freed. A freed one always dies.
enum sentence {
    SENTENCE_DEATH,
    SENTENCE_LIMBO, // unless it is there already
    SENTENCE_NONE,
};

struct verdict {
    label_set condemned;
    enum sentence sentence;
    bool any_freed; // whether any label can have LABEL_FREED
    // Totals, in bytes.
    size_t killed, suspected;
    uint32_t last_dead; // private
};

void verdict_on_block(struct verdict *verdict, struct block *block);
void verdict_on_heap(struct verdict *verdict);
// On the blocks that may hold young labels, which must be what is condemned.
void verdict_on_young(struct verdict *verdict);

// Undoes a marking: every object with one of these labels goes back to the nursery.
void heap_unmark(label_set labels);

#endif
