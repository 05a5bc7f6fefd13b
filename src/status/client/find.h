// Finding the beacon of a process, which is also how the command knows that it may be sent a request.
#ifndef GLEANER_STATUS_FIND_H
#define GLEANER_STATUS_FIND_H

#include "inspect/inspect.h"
#include "status/beacon.h"

struct found_beacon {
    const struct beacon *address; // in that process
    enum face face;
    int signal;
};

// Returns NULL, or why there is none to use. Where both faces are loaded, it finds the one with more memory in use, or
// the preload's if memory cannot be read.
const char *beacon_find(const struct inspected *process, struct found_beacon *found);

#endif
