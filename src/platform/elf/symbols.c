#include "platform/elf/symbols.h"

#include "platform/arch/cpu.h"
#include "platform/elf/segments.h"
#include "platform/elf/symbol_table.h"

#include <errno.h>

// Every use of NEXT, gathered by the linker.
extern HIDDEN struct next_symbol __start_next_symbols[], __stop_next_symbols[];

void *module_symbol(const struct link_map *module, const char *name) {
    const Elf64_Sym *symbol = symbol_default_version(module, name);
    if (!symbol)
        return NULL;
    void *address = (void *)(module->l_addr + symbol->st_value);
    // On AArch64 a resolver is told the processor's features. With none, it chooses code that runs anywhere.
    return ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC ? ((void *(*)(uint64_t))address)(0) : address;
}

const struct link_map *module_first(void) {
    return _r_debug.r_map;
}

const struct link_map *module_own(void) {
    const struct link_map *module = module_first();
    while (module && module->l_ld != _DYNAMIC)
        module = module->l_next;
    return module;
}

const struct link_map *module_libc(void) {
    static const struct link_map *libc;
    for (const struct link_map *module = module_first(); !RELAXED_LOAD(libc); module = module->l_next)
        if (symbol_default_version(module, "gnu_get_libc_version"))
            RELAXED_STORE(libc, module);
    return RELAXED_LOAD(libc);
}

static long missing_function(void) {
    errno = ENOSYS;
    return -1;
}

// Before glibc 2.34, some functions are in libpthread, librt or libdl, which may come after libc.
static void search_beyond_libc(void *context) {
    struct next_symbol *search = context;
    for (const struct link_map *module = module_libc()->l_next; module && !search->address; module = module->l_next)
        if (module != module_own())
            search->address = module_symbol(module, search->name);
}

void *next_symbol_resolve(struct next_symbol *symbol) {
    const struct link_map *libc = module_libc();
    struct next_symbol search = {symbol->name, NULL};
    for (const struct link_map *module = module_own(); !search.address && module && module != libc;) {
        module = module->l_next;
        search.address = module ? module_symbol(module, symbol->name) : NULL;
    }
    if (!search.address) // Opened by dlopen, this library comes after libc.
        search.address = module_symbol(libc, symbol->name);
    if (!search.address)
        segments_hold(search_beyond_libc, &search);
    void *found = search.address ? search.address : (void *)missing_function;
    // Whoever redirects libc resolves everything first, so a value read from the changed table loses here.
    void *earlier = NULL;
    bool first =
        __atomic_compare_exchange_n(&symbol->address, &earlier, found, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    return first ? found : earlier;
}

void next_symbols_resolve_all(void) {
    for (struct next_symbol *symbol = __start_next_symbols; symbol < __stop_next_symbols; symbol++)
        if (!RELAXED_LOAD(symbol->address))
            next_symbol_resolve(symbol);
}
