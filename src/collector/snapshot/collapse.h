// A worker that makes huge pages of small ones, without which the program is slower and a fork is a long pause. Small
// pages come from writes while a snapshot lived, and from growth where huge pages are slow to fault in.
//
// Everything here needs the collector's lock, but for collapse_poll.
#ifndef GLEANER_COLLECTOR_SNAPSHOT_COLLAPSE_H
#define GLEANER_COLLECTOR_SNAPSHOT_COLLAPSE_H

#include <stdbool.h>

// Tells the heap whether to leave its new huge pages to the worker, at the start and after each collection.
void collapse_plan(void);
// The copy has ended, and any chunk may have been split.
void collapse_after_snapshot(void);
// Starts the worker once the heap has grown enough, and holds back a program that outruns it.
void collapse_poll(void);
// Reaps the worker, and returns whether it is still running.
bool collapse_is_busy(void);
// Asks it to stop, and returns whether it has. That may take as long as a slow fault, which collapse_end would wait
// for.
bool collapse_dismiss(void);
// `inherited`: in the child of a fork, where the worker is not ours.
void collapse_end(bool inherited);

#endif
