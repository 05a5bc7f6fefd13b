// The process's side of `gleaner status`. Until a request comes, none of it runs.
#ifndef GLEANER_STATUS_ANSWER_H
#define GLEANER_STATUS_ANSWER_H

#include "status/beacon.h"

// Called in a signal handler, by one thread at a time, with the number of the census to begin or 0.
typedef void census_taker(struct beacon *beacon, uint32_t number);

// Once, after collector_start: fills in the beacon, and takes requests whenever platform/threads/stop.h handles its
// signal. `take_census` may be null.
void status_start(struct beacon *beacon, enum mode mode, census_taker *take_census);

#endif
