// Probation: reclaiming that can be undone. A structure that is held by hidden pointers looks exactly like a leak, so a
// lost object is not reused. Its memory is given back, and its address and contents are kept in a file, from which the
// kernel brings back any page that is touched. It is reused only after much more has been lost, and only if the program
// has never touched anything that was set aside. docs/probation.md has the whole account.
//
// Unless a function says otherwise, it needs the collector's lock.
#ifndef GLEANER_COLLECTOR_PROBATION_PROBATION_H
#define GLEANER_COLLECTOR_PROBATION_PROBATION_H

#include "collector/schedule/schedule.h"

// At start-up. Until this is called, the rest does nothing.
void probation_start(void);
bool probation_is_on(void);

// In a collection's pause: looks for pages that were touched.
void probation_survey(void);
// After a collection or a slice, which may have found more that is lost.
void probation_wake(void);
// Does a little of what is due, with at most one pause. With `urgent`, memory is short, so nothing waits for its
// neighbours.
enum progress probation_step(uint64_t deadline, bool urgent);
// The lost bytes that are in memory, and that steps will give back. Needs no lock.
size_t probation_backlog(void);
// Whether it still has work from the last collection. Needs no lock.
bool probation_is_busy(void);

// An allocation has failed, at the heap's limit or for want of address space. Sets aside all that it can, if that
// helps, or else ends the oldest probations early. Returns whether it made any room.
bool probation_make_room(size_t request, bool at_heap_limit);
// Whether lost objects that cannot leave memory, as they share pages with live ones, are about to take the process over
// its cgroup's limit. No allocation would fail first: the kernel would kill it. So newly lost objects are then reused.
bool probation_is_cramped(void);

// The program has shown that it hides pointers: nothing that it has not freed will be reused. `evidence` is a constant
// string. Takes no lock.
void probation_note_hiding(const char *evidence);
bool probation_may_reuse(void);

// Before the statistics are written: says where probation would be kept, if it has not been needed. Takes no lock.
void probation_report(void);

// Ends the workers and drops their work. Returns whether there was any.
bool probation_settle(void);
void probation_after_fork(void);

#endif
