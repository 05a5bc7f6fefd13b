// Getting the facts of a process, and interrupting it as little as the kernel allows.
#ifndef GLEANER_STATUS_ASK_H
#define GLEANER_STATUS_ASK_H

#include "inspect/inspect.h"
#include "status/facts.h"

struct answer {
    struct facts facts;
    const char *not_marked_because; // NULL if the latest of facts.marks is fresh
};

enum marking {
    MARK_NEVER,
    MARK_SPARINGLY, // for a monitor: a recent mark will do, and none is worth a long pause
    MARK_AFRESH,
};

// Returns NULL, or why there is no answer.
const char *status_ask(const struct inspected *process, enum marking marking, struct answer *answer);

#endif
