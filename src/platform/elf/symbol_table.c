#include "platform/elf/symbol_table.h"

#include <stddef.h>

enum { VERSION_HIDDEN = 0x8000 };

uintptr_t dynamic_value(const struct link_map *module, Elf64_Sxword tag) {
    for (const Elf64_Dyn *entry = module->l_ld; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

void *dynamic_address(const struct link_map *module, Elf64_Sxword tag) {
    // The loader relocates these entries in place, unless they are read-only as the vDSO's are.
    uintptr_t value = dynamic_value(module, tag);
    return (void *)(value && value < module->l_addr ? value + module->l_addr : value);
}

struct symbol_table symbol_table_of(const struct link_map *module) {
    const uint32_t *gnu_hash = dynamic_address(module, DT_GNU_HASH);
    return (struct symbol_table){dynamic_address(module, DT_SYMTAB), dynamic_address(module, DT_STRTAB),
                                 dynamic_address(module, DT_VERSYM), gnu_hash,
                                 gnu_hash ? NULL : dynamic_address(module, DT_HASH)};
}

// Not strcmp: a sanitiser or tracer that wraps it may be what is calling us.
static bool same_name(const char *left, const char *right) {
    while (*left && *left == *right)
        left++, right++;
    return *left == *right;
}

struct candidates symbol_table_candidates(const struct symbol_table *table, const char *name) {
    if (!table->symbols || !table->names)
        return (struct candidates){0, 0};
    if (!table->gnu_hash)
        return (struct candidates){0, table->sysv_hash ? table->sysv_hash[1] : 0};
    uint32_t hash = 5381;
    for (; *name; name++)
        hash = hash * 33 + (unsigned char)*name;
    uint32_t bucket_count = table->gnu_hash[0], first_hashed = table->gnu_hash[1], bloom_words = table->gnu_hash[2];
    const uint32_t *buckets = table->gnu_hash + 4 + 2 * bloom_words, *chains = buckets + bucket_count;
    uint32_t first = bucket_count ? buckets[hash % bucket_count] : 0, last = first;
    if (first == 0)
        return (struct candidates){0, 0};
    while (!(chains[last - first_hashed] & 1))
        last++;
    return (struct candidates){first, last + 1};
}

bool symbol_table_defines(const struct symbol_table *table, uint32_t index, const char *name) {
    const Elf64_Sym *symbol = &table->symbols[index];
    return symbol && table->names && symbol->st_shndx != SHN_UNDEF && same_name(table->names + symbol->st_name, name);
}

Elf64_Sym *symbol_default_version(const struct link_map *module, const char *name) {
    struct symbol_table table = symbol_table_of(module);
    struct candidates range = symbol_table_candidates(&table, name);
    for (uint32_t i = range.first; i < range.end; i++)
        if (symbol_table_defines(&table, i, name) && !(table.versions && table.versions[i] & VERSION_HIDDEN))
            return &table.symbols[i];
    return NULL;
}
