// A loaded module's dynamic symbols, read where the loader keeps them. Nothing here calls libc.
#ifndef GLEANER_PLATFORM_SYMBOL_TABLE_H
#define GLEANER_PLATFORM_SYMBOL_TABLE_H

#include <link.h>
#include <stdbool.h>
#include <stdint.h>

// A module has one hash table or both; `versions` may be NULL.
struct symbol_table {
    Elf64_Sym *symbols;
    const char *names;
    const Elf64_Half *versions;
    const uint32_t *gnu_hash, *sysv_hash;
};

// The indices [first, end) of the symbols that may have a name.
struct candidates {
    uint32_t first, end;
};

// The value of an entry of the dynamic section, as a number or as an address; 0 or NULL if there is none.
uintptr_t dynamic_value(const struct link_map *module, Elf64_Sxword tag);
void *dynamic_address(const struct link_map *module, Elf64_Sxword tag);

struct symbol_table symbol_table_of(const struct link_map *module);
struct candidates symbol_table_candidates(const struct symbol_table *table, const char *name);
bool symbol_table_defines(const struct symbol_table *table, uint32_t index, const char *name);

// The default version of a symbol that the module defines, or NULL.
Elf64_Sym *symbol_default_version(const struct link_map *module, const char *name);

#endif
