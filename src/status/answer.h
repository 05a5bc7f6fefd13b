// The process's side of `gleaner status`. Until a request comes, none of it runs.
#ifndef GLEANER_STATUS_ANSWER_H
#define GLEANER_STATUS_ANSWER_H

#include "status/beacon.h"

// Called in a signal handler, by one thread at a time.
typedef void request_taker(const struct status_request *request);

// Once, after collector_start: fills in the beacon, and takes requests whenever platform/threads/stop.h handles its
// signal. `take_request` may be null.
void status_start(struct beacon *beacon, enum mode mode, request_taker *take_request);

#endif
