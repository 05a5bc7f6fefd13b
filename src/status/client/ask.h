// Getting the facts of a process, and interrupting it as little as the kernel allows.
#ifndef GLEANER_STATUS_ASK_H
#define GLEANER_STATUS_ASK_H

#include "inspect/inspect.h"
#include "status/facts.h"

struct answer {
    struct facts facts;
    const char *not_marked_because; // NULL if facts.census is complete
};

// Returns NULL, or why there is no answer. With `sparingly`, a recent census will do in place of a new one.
const char *status_ask(const struct inspected *process, bool sparingly, struct answer *answer);

#endif
