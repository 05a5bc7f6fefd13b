// The tracer: a thread that does a step's marking between pauses, after Boehm, Demers and Shenker. It may read a word
// just as the program changes it; the page is then dirty, and the pause that closes the step reads it again.
//
// It takes no lock, so neither the program nor the child of a fork can find one held. It is safe because
//   - it reads only settled blocks (trains.h), and is stopped before the heap releases any part of one;
//   - it changes a label only by compare-and-swap, and the program never stores a condemned label;
//   - it calls nothing of a face's: objects that a face's function scans are left for a pause.
#ifndef GLEANER_COLLECTOR_TRAINS_TRACER_H
#define GLEANER_COLLECTOR_TRAINS_TRACER_H

#include <stdbool.h>
#include <stddef.h>

// Under the collector's lock, as the last thing in a pause: hands the trains over to the tracer, if it may run and has
// work. Returns whether it did; the caller then owes a tracer_wake once the world runs.
bool tracer_hand_over(void);
void tracer_wake(void);

// Take the trains back, from any thread, until the next handing over. The tracer stops within some tens of
// microseconds, unless it is waiting for a processor: the second call then gives up, and may be repeated.
void tracer_stop(void);
bool tracer_try_to_stop(void);

// Under the collector's lock, with the tracer stopped: whether this is the child of a fork that caught it at work, and
// so has the trains in no fit state.
bool tracer_was_cut_off(void);
void tracer_forget_cut_off(void);

// Bytes that it has ever scanned. It must be stopped.
size_t tracer_scanned(void);

#endif
