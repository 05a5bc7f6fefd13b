// The three questions that a profile answers, over all processes.
#ifndef GLEANER_REPORT_VIEW_H
#define GLEANER_REPORT_VIEW_H

#include "report/report.h"

enum view {
    VIEW_LOST,    // leaks that the baseline does not have; in an audit, the hazards
    VIEW_GROWING, // what the trend has gained
    VIEW_LIVE,
    VIEW_COUNT,
    VIEW_HOURLY_GAINS, // of every kind, at the latest live checks
    VIEW_OTHER_FAULTS, // no profile, as they are of several kinds: see record_is_other_fault
};

struct view_item {
    const struct report *report;
    const struct record *record;
    struct tally tally; // an estimate, where stacks were sampled
};

// In the order of the reports, and within one of its records.
struct view_items {
    struct view_item *all;
    size_t count;
};

struct view_items view_gather(struct pool *pool, const struct report *reports, enum view view);

// Whether any process took stacks for only a sample of its blocks.
bool view_is_estimate(const struct report *reports);

// The stacks of a culprit that go the same way at the first call where any of them part.
struct branch {
    const struct stack *stack; // the largest
    struct tally tally;
};

// One line of the source, with all that it is to blame for. A direct leak is to blame for the blocks that it holds.
struct culprit {
    const struct frame *frame; // NULL for the blocks without a stack
    struct tally tally;
    struct tally indirect;    // the part of `tally` that other lost blocks hold
    struct view_item example; // the largest of its stacks
    struct branch *branches;  // largest first
    size_t branch_count;
    size_t shared_callers; // how many frames above `frame` all the branches have in common
    enum group_kind
        kind; // GROUP_DIRECT, except among gains and other faults: each kind of those has culprits of its own
    size_t processes;
    const struct report *last; // the latest that `processes` counts
};

// The program's frames above the one to blame.
struct stack branch_callers(const struct branch *branch);

// Largest first.
struct culprits {
    struct culprit *all;
    size_t count;
    struct tally total;
};

struct culprits culprits_find(struct pool *pool, const struct report *reports, enum view view);

#endif
