// Joins the huge pages that the program split by writing to them while a copy shared them. In small pages the program
// is slower, and the next fork is a long pause. The kernel would join them too, but only a few chunks a second.
//
// Everything here needs the collector's lock, but for collapse_is_due.
#ifndef GLEANER_COLLECTOR_SNAPSHOT_COLLAPSE_H
#define GLEANER_COLLECTOR_SNAPSHOT_COLLAPSE_H

#include "collector/schedule/schedule.h"

// A copy has ended, and any chunk may have been split.
void collapse_begin(void);
bool collapse_is_due(void);
enum progress collapse_step(uint64_t deadline);
// Before any fork, after which the chunks that were chosen are shared.
void collapse_cancel(void);

#endif
