// The parts of a function's name, in C, C++ and Rust.
#ifndef GLEANER_REPORT_NAMES_H
#define GLEANER_REPORT_NAMES_H

#include "report/support/pool.h"

#include <stdbool.h>

// A piece of a longer text.
struct substring {
    const char *text;
    size_t length;
};

bool starts_with(const char *text, const char *prefix);
// The lists end in NULL. The second ignores case.
bool starts_with_any(const char *text, const char *const *prefixes);
bool contains_any(const char *text, const char *const *words);

bool name_is_mangled(const char *symbol);

// The symbol without what comes and goes between builds: a version (@GLIBC_2.34) and the mark of a clone (.constprop.0,
// .cold, .llvm.123). A Rust symbol is demangled, which drops its hash.
const char *name_lasting(struct pool *pool, const char *symbol);

// Of `T *shop::Cart<T>::add<int>(int) const`, the qualified name is `shop::Cart<T>::add<int>` and the unqualified one
// `add`.
struct substring name_qualified(const char *function);
struct substring name_unqualified(const char *function);

#endif
