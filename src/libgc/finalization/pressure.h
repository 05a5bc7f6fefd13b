// A finaliser usually stands for something scarcer than its object's bytes: a descriptor, a mapping, malloc's memory.
// Pacing by allocation cannot see that, so registering finalisers brings the next collection forward. A
// reference with a queue counts as a finaliser.
#ifndef GLEANER_LIBGC_FINALIZATION_PRESSURE_H
#define GLEANER_LIBGC_FINALIZATION_PRESSURE_H

// With the lock held.
void pressure_note_finalizer(void);
void pressure_before_collection(void);
void pressure_after_collection(void);

// With no lock held: the same for an object from GC_finalized_malloc, which is in no table.
void pressure_note_finalized_object(void);

// In an allocation, with no lock held: collects if the finalisers call for it.
void pressure_relieve(void);

#endif
