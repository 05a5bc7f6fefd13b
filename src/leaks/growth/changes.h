// The difference between what a live check has found and what the one before it did.
#ifndef GLEANER_LEAKS_CHANGES_H
#define GLEANER_LEAKS_CHANGES_H

#include "leaks/growth/history.h"

struct changes {
    struct interval_item interval;
    const char *no_stacks_because; // or NULL
    const struct sizes *before, *now;
};

// Visits each change of a site that has a stack. The item's `site` is its number in the depot.
void changes_each(const struct changes *changes, void (*visit)(struct change_item *change, void *context),
                  void *context);

#endif
