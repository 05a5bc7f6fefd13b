// The files of a watched process, and their symbol tables. Each is kept for as long as the reporter runs.
#ifndef GLEANER_REPORT_MODULE_H
#define GLEANER_REPORT_MODULE_H

#include "report/dump.h"
#include "report/symbols/source.h"

struct symbol {
    uint64_t start, size;
    const char *name;
    bool local;
};

// One build of one file. Its addresses are the file's own.
struct module {
    const char *path, *real_path, *build_id;
    struct module_file file; // tells builds apart that have no build id; otherwise zero
    struct symbol *symbols;  // sorted by start, the best name last
    size_t symbol_count;
    struct source *source; // NULL without DWARF
    Dwarf_Addr source_bias;
    void *answers; // symbols.c's cache
};

// If that build of the file cannot be found, the module has no symbols: wrong names are worse than none.
struct module *module_find(const struct dump_module *wanted, unsigned pid);

// Reads the reporter's own C library, which a watched process most likely has too, before any report needs it.
void module_read_libc(void);

// The best name for the code or data at an offset, or NULL. Its aliases lie just before it, with the same start.
const struct symbol *module_symbol_at(const struct module *module, uint64_t offset);

#endif
