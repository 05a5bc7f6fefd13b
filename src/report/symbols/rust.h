// Rust's two manglings. Names come out as Rust writes them, without the hashes that change with each compiler and each
// version of a crate.
#ifndef GLEANER_REPORT_RUST_H
#define GLEANER_REPORT_RUST_H

#include "report/support/pool.h"

// NULL unless the symbol is _ZN...17h<hash>E or _R....
const char *rust_name(struct pool *pool, const char *symbol);

// A function's name from a saved report, as it would be written today. The first release left _R names mangled, and
// gave the others to a C++ demangler: demo::Pool$LT$T$GT$::grow::h<hash>.
const char *rust_name_from_report(struct pool *pool, const char *function);

#endif
