#include "platform/elf/interpose.h"

#include "platform/elf/rebinding.h"
#include "platform/elf/segments.h"
#include "platform/elf/symbol_table.h"
#include "platform/elf/symbols.h"

#include <string.h>

typedef void reference_visitor(const struct link_map *module, const char *name, const void **place, void *context);

static void each_in_table(const struct link_map *module, Elf64_Sxword table_tag, Elf64_Sxword size_tag,
                          reference_visitor *visit, void *context) {
    struct symbol_table table = symbol_table_of(module);
    const Elf64_Rela *entries = dynamic_address(module, table_tag);
    for (size_t i = 0, count = dynamic_value(module, size_tag) / sizeof *entries; i < count; i++)
        if (ELF64_R_SYM(entries[i].r_info))
            visit(module, table.names + table.symbols[ELF64_R_SYM(entries[i].r_info)].st_name,
                  (const void **)(module->l_addr + entries[i].r_offset), context);
}

static void each_reference(const struct link_map *except, reference_visitor *visit, void *context) {
    for (const struct link_map *module = module_first(); module; module = module->l_next) {
        if (module != except) {
            each_in_table(module, DT_JMPREL, DT_PLTRELSZ, visit, context);
            each_in_table(module, DT_RELA, DT_RELASZ, visit, context);
        }
    }
}

struct job {
    struct interposition *each;
    size_t count;
    bool failed;
};

// For what is bound from now on: in every version of the name that is this same function.
static void change_definition(struct job *job, struct interposition *function) {
    const struct link_map *module = module_first()->l_next;
    while (module && !symbol_default_version(module, function->name))
        module = module->l_next;
    if (!module)
        return;
    function->original = module_symbol(module, function->name);
    struct symbol_table table = symbol_table_of(module);
    struct candidates range = symbol_table_candidates(&table, function->name);
    for (uint32_t i = range.first; i < range.end; i++)
        if (symbol_table_defines(&table, i, function->name) &&
            module->l_addr + table.symbols[i].st_value == (uintptr_t)function->original)
            job->failed |=
                !rebind_word(module, &table.symbols[i].st_value, (uintptr_t)function->replacement - module->l_addr);
}

static void change_reference(const struct link_map *module, const char *name, const void **place, void *context) {
    struct job *job = context;
    for (const struct interposition *function = job->each; function < job->each + job->count; function++)
        if (function->original && name[0] == function->name[0] && strcmp(name, function->name) == 0 &&
            *place == function->original)
            job->failed |= !rebind_word(module, place, (uintptr_t)function->replacement);
}

static void change_all(void *context) {
    struct job *job = context;
    next_symbols_resolve_all();
    for (size_t i = 0; i < job->count; i++)
        change_definition(job, &job->each[i]);
    each_reference(module_own(), change_reference, job);
}

bool interpose(struct interposition *each, size_t count) {
    struct job job = {each, count, false};
    segments_hold(change_all, &job);
    return !job.failed;
}

struct search {
    const struct link_map *library;
    bool (*wanted)(const char *name);
    bool found;
};

static void try_reference(const struct link_map *module, const char *name, const void **place, void *context) {
    (void)module, (void)place;
    struct search *search = context;
    search->found = search->found || (search->wanted(name) && symbol_default_version(search->library, name));
}

static void search_all(void *context) {
    each_reference(((struct search *)context)->library, try_reference, context);
}

bool imports_any(const struct link_map *library, bool (*wanted)(const char *name)) {
    struct search search = {library, wanted, false};
    segments_hold(search_all, &search);
    return search.found;
}
