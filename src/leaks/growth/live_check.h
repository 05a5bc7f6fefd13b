// One check of a running process: what it has lost, what it holds, and how both have changed.
#ifndef GLEANER_LEAKS_LIVE_CHECK_H
#define GLEANER_LEAKS_LIVE_CHECK_H

#include "findings/findings.h"
#include "leaks/growth/history.h"

struct live_check {
    struct check_item item;
    bool begins_sampling;
};

// For an examiner (collector/snapshot/copy.h) that leak_roots_enter has led to, after history_prepare. It sends the
// findings, and closes the socket. `sizes` are from history_new_sizes, and may have been through outside_measure.
void live_check_make(const struct live_check *check, struct sizes *sizes, int socket);

#endif
