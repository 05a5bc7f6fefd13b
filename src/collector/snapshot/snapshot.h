// Marking while the program runs. Garbage stays garbage, so a mark of the heap as it once was is valid however late it
// ends. A forked copy of the process is such a snapshot, and needs no write barrier: the kernel copies each page that
// the program writes. The copy marks, lists what it found lost, and ends; the program's labels are then brought up to
// date in short pauses. If anything goes wrong, that list is not used and nothing is lost.
//
// Everything here needs the collector's lock, but for snapshot_is_under_way and snapshot_is_pending.
#ifndef GLEANER_COLLECTOR_SNAPSHOT_SNAPSHOT_H
#define GLEANER_COLLECTOR_SNAPSHOT_SNAPSHOT_H

#include "collector/core.h"

// Begins a collection. False if it cannot be concurrent, so that the world must be stopped for it.
bool snapshot_begin(void);
// From then until snapshot_step has ended it.
bool snapshot_is_under_way(void);
// Whether a copy has been made whose verdicts are not yet applied. No slot that it saw as lost may be reused meanwhile.
bool snapshot_is_pending(void);

enum snapshot_progress { SNAPSHOT_BUSY, SNAPSHOT_WAITING, SNAPSHOT_DONE, SNAPSHOT_FAILED };
// Does one pause budget's worth of work. With SNAPSHOT_DONE it fills in *outcome. The caller's registers must be on its
// stack.
enum snapshot_progress snapshot_step(struct outcome *outcome);

// Does now the part of a collection that writes to the label of every new object. It does nothing once a copy has been
// made. The heap must be locked, and not in incremental mode.
void snapshot_age_all(void);

// Ends any collection that is under way. In the child of a fork, the copy is left to the parent.
void snapshot_abandon(void);

#endif
