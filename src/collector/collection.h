// Carries out the collections that the scheduler or the program asks for, and chooses their kind: one pause if that is
// short, and otherwise a copy's mark. Unless a function says otherwise, it needs the collector's lock.
#ifndef GLEANER_COLLECTOR_COLLECTION_H
#define GLEANER_COLLECTOR_COLLECTION_H

#include "collector/core.h"
#include "collector/schedule/schedule.h"

// A full collection that the program has not asked for. Returns whether it is complete
// already; if a snapshot is under way instead, collection_step takes it on.
bool collection_begin(void);
enum progress collection_step(void);
// A pause of incremental mode, as for incremental_work.
bool collection_slice(bool eager);

// These keep collections from writing to what a fork shares. The first needs the heap locked; the second is the
// child's.
void collection_before_fork(void);
void collection_after_fork(void);

// How long a step of any job may take, in nanoseconds.
uint64_t collection_step_time(void);
// Whether the next is expected to be a copy's. Needs no lock.
bool collection_is_concurrent(void);
// One was due, and is not allowed. Needs no lock.
void collection_note_refusal(void);

#endif
