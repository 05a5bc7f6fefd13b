// From an address to the calls in the source that it stands for, by DWARF.
#ifndef GLEANER_REPORT_SOURCE_H
#define GLEANER_REPORT_SOURCE_H

#include "report/support/pool.h"
#include "report/symbols/stack.h"

#include <elfutils/libdw.h>

enum { INLINE_DEPTH_LIMIT = 64 };

struct source *source_open(struct pool *pool, Dwarf *dwarf, const char *module);

// Sets what DWARF knows in frames that are otherwise ready, innermost first. Returns how many the address stands for:
// at least one.
size_t source_describe(struct source *source, Dwarf_Addr address, struct frame frames[INLINE_DEPTH_LIMIT]);

#endif
