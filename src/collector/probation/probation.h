// Probation: reclaiming that can be undone. A structure that is held by hidden pointers looks exactly like a leak, so a
// lost object is not reused. Pages on which every object is lost are set aside: their addresses stay, and their
// contents go to a file, from which the kernel brings back any page that is touched. They are reused only after much
// more has been lost, and only if the program has never touched one. docs/internals/probation.md has the whole account.
//
// Unless a function says otherwise, it needs the collector's lock.
#ifndef GLEANER_COLLECTOR_PROBATION_PROBATION_H
#define GLEANER_COLLECTOR_PROBATION_PROBATION_H

#include "collector/schedule/schedule.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// At start-up. Until this is called, the rest does nothing.
void probation_start(void);
bool probation_is_on(void);
bool probation_writes_when_undumpable(void);

// In a collection's pause: looks for pages that were touched.
void probation_survey(void);
// After a collection, which may have found more that is lost.
void probation_wake(void);

// With the collector's lock: whether its steps are about to make room by ending the oldest probations.
bool probation_is_expiring(void);
// These two need no lock.
// Whether a step has something to do.
bool probation_is_busy(void);
// The lost bytes that are in memory, and that steps will give back. 0 while the disk does not answer.
size_t probation_backlog(void);

// Does some of what is due, in at most one pause. If `urgent`, no page waits for its neighbours.
enum progress probation_step(uint64_t deadline, bool urgent);

// An allocation has failed, at the heap's limit or for want of address space. Sets aside all that it can, if that
// helps, or else ends the oldest probations early. Returns whether it made any room.
bool probation_make_room(size_t request, bool at_heap_limit);
// In a pause: whether, as a last resort, lost objects that are not set aside may be reused at once.
bool probation_may_be_waived(void);

// The program has shown that it hides pointers: nothing that it has not freed will be reused. `evidence` is a constant
// string. Takes no lock.
void probation_note_hiding(const char *evidence);

// These two take the lock themselves, if they have anything to do.
// The program is about to change the mapping of some pages. Any that are set aside become ordinary memory first.
void probation_before_alteration(uintptr_t address, size_t size);
// mlockall, which leaves out what is set aside. Returns 0 or a negated errno value.
long probation_lock_all(int flags);

// Before the statistics are written: says where probation would be kept, if it has not been needed. Takes no lock.
void probation_report(void);

// In a pause: NULL, or the invariant of probation's that does not hold.
const char *probation_verify(void);

// A child does not inherit the signs of a read, so they are looked for before a fork.
void probation_before_fork(void);
// In the child, with the heap locked.
void probation_after_fork(void);

#endif
