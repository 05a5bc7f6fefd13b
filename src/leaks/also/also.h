// What a check finds besides lost blocks: the kinds of --also, and misuse of the heap.
#ifndef GLEANER_LEAKS_ALSO_ALSO_H
#define GLEANER_LEAKS_ALSO_ALSO_H

#include "leaks/groups.h"

// `also` is of enum also.
void also_start(unsigned also);
void also_after_fork(void);

// Within leak_roots_enter, at the last check. Returns NULL, or why something could not be looked for.
const char *also_add_findings(struct groups *groups);

// A captured site, but beginning in `function`: the one that the program called, which may have left no frame.
uint32_t site_of_call(uint32_t site, const void *function);

#endif
