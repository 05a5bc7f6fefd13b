// The audit's watch for reads. A read leaves no trace in a block, but it does in the page tables
// (platform/memory/touches.h). So it can be seen on pages that hold blocks judged lost and no others. A block that is
// allocated there later is cleared, and that write ends the watch on its page. These are for a collection, with the
// world stopped.
#ifndef GLEANER_LEAKS_AUDIT_READS_H
#define GLEANER_LEAKS_AUDIT_READS_H

#include "heap/heap.h"

// Before marking: visits each block judged lost that lies on a page which has been read.
void audit_reads_find(void (*visit)(const struct object *object));

// After marking, whose own reads it discounts: begins to watch all the pages that it can.
void audit_reads_watch(void);

#endif
