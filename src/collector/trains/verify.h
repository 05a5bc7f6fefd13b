// The part of `--verify` that checks the invariants in trains.h and step.h. Each call does nothing without that option,
// and aborts if it finds a fault. The world must be stopped.
#ifndef GLEANER_COLLECTOR_TRAINS_VERIFY_H
#define GLEANER_COLLECTOR_TRAINS_VERIFY_H

// The trains' order, their cars, the step and the mark stacks.
void verify_trains(void);
// It reads every old object, and holds only when no page is dirty and no object waits to be scanned: in the pause that
// ends a step's marking.
void verify_remembered_sets(void);

#endif
