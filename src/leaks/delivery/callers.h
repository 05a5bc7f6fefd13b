// Which calls have been reached from more than one caller, in all the stacks seen. That is a mark of a wrapper.
#ifndef GLEANER_LEAKS_DELIVERY_CALLERS_H
#define GLEANER_LEAKS_DELIVERY_CALLERS_H

#include <stddef.h>
#include <stdint.h>

struct callers {
    uint32_t *of_call; // by its number: its only caller's, 0 for none, or UINT32_MAX for several
    size_t count;
};

// Without memory it finds none.
struct callers callers_survey(void);
// As in ITEM_SITE_CALLERS.
uint64_t callers_of_site(const struct callers *callers, uint32_t site);
void callers_free(struct callers *callers);

#endif
