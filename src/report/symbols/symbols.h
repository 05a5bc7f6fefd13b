// Names for the places in a dump. Modules and answers are kept for as long as the reporter runs.
#ifndef GLEANER_REPORT_SYMBOLS_H
#define GLEANER_REPORT_SYMBOLS_H

#include "report/dump.h"
#include "report/symbols/stack.h"

// The site's stack, of at most `depth` calls and the ones inlined in them.
struct stack symbols_stack(struct pool *pool, const struct dump *dump, const struct dump_site *site, size_t depth);

// The same without addresses. It lasts as long as the reporter and is stored once for all processes, because a test
// suite's heap profiles would otherwise not fit in memory.
struct stack symbols_shared_stack(const struct dump *dump, const struct dump_site *site, size_t depth);

// The variable at a place, or else module+offset.
const char *symbols_variable(struct pool *pool, const struct dump *dump, uint64_t place);

#endif
