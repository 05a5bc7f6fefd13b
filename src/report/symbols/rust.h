// Rust's two manglings. Names come out as Rust writes them, without the hashes that change with each compiler and each
// version of a crate.
#ifndef GLEANER_REPORT_RUST_H
#define GLEANER_REPORT_RUST_H

#include "report/support/pool.h"

// Each returns NULL if the symbol is not of its kind: _ZN...17h<hash>E, or _R....
const char *rust_demangle_legacy(struct pool *pool, const char *symbol);
const char *rust_demangle_v0(struct pool *pool, const char *symbol);

// For a legacy name that went through a C++ demangler, as in version 1 reports: demo::Pool$LT$T$GT$::grow::h<hash>.
// NULL for any other.
const char *rust_finish_legacy(struct pool *pool, const char *name);

#endif
