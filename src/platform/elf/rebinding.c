#include "platform/elf/rebinding.h"

#include "platform/arch/cpu.h"
#include "platform/elf/segments.h"
#include "platform/elf/symbol_table.h"
#include "platform/elf/symbols.h"
#include "platform/sys.h"

#include <string.h>
#include <sys/mman.h>

// getauxval, under a name that nothing replaces: the usual one may not be bound to libc yet.
unsigned long __getauxval(unsigned long type);

// The pages of a module around an address, and the protection that the loader left them with.
struct segment {
    uintptr_t begin, end;
    int protection;
};

// What the loader has added to the protection of a module's code.
static int code_protection(const struct link_map *module, const Elf64_Phdr *headers, size_t count) {
    enum { PROPERTY_SEGMENT = 0x6474e553 }; // PT_GNU_PROPERTY, which older headers lack
    for (const Elf64_Phdr *header = headers; header < headers + count; header++)
        if (header->p_type == PROPERTY_SEGMENT)
            return cpu_code_protection((const uint32_t *)(module->l_addr + header->p_vaddr), header->p_memsz);
    return 0;
}

static struct segment segment_at(const struct link_map *module, const void *address) {
    const Elf64_Ehdr *file = (const Elf64_Ehdr *)module->l_addr;
    // Only an executable can be at a fixed address, and then l_addr does not lead to its header.
    const Elf64_Phdr *headers = (const Elf64_Phdr *)(file ? module->l_addr + file->e_phoff : __getauxval(AT_PHDR));
    size_t count = file ? file->e_phnum : __getauxval(AT_PHNUM);
    int executable = PROT_EXEC | code_protection(module, headers, count);
    struct segment segment = {0};
    for (const Elf64_Phdr *header = headers; header < headers + count; header++) {
        uintptr_t begin = module->l_addr + header->p_vaddr, end = begin + header->p_memsz;
        if (header->p_type == PT_GNU_RELRO)
            end &= -(uintptr_t)PAGE_BYTES;
        if ((uintptr_t)address < begin || (uintptr_t)address >= end)
            continue;
        if (header->p_type == PT_GNU_RELRO)
            return (struct segment){begin & -(uintptr_t)PAGE_BYTES, end, PROT_READ};
        if (header->p_type == PT_LOAD)
            segment = (struct segment){begin & -(uintptr_t)PAGE_BYTES, end,
                                       PROT_READ | (header->p_flags & PF_W ? PROT_WRITE : 0) |
                                           (header->p_flags & PF_X ? executable : 0)};
    }
    return segment;
}

static bool set_writable(struct segment segment, bool writable) {
    int protection = segment.protection | (writable ? PROT_WRITE : 0);
    // With bigger pages the neighbours' protection would change too. Gleaner has no heap then, and can do without.
    return __getauxval(AT_PAGESZ) == PAGE_BYTES &&
           SYS_CALL(SYS_mprotect, segment.begin, segment.end - segment.begin, protection) == 0;
}

bool rebind_word(const struct link_map *module, void *place, uintptr_t value) {
    struct segment segment = segment_at(module, place);
    if (!set_writable(segment, true))
        return false;
    __atomic_store_n((uintptr_t *)place, value, __ATOMIC_RELAXED);
    set_writable(segment, false);
    return true;
}

static void rebind_imports(const struct link_map *own, Elf64_Sxword table_tag, Elf64_Sxword size_tag) {
    const struct link_map *libc = module_libc();
    struct symbol_table table = symbol_table_of(own);
    const Elf64_Rela *entries = dynamic_address(own, table_tag);
    for (size_t i = 0, count = dynamic_value(own, size_tag) / sizeof *entries; i < count; i++) {
        const Elf64_Sym *symbol = &table.symbols[ELF64_R_SYM(entries[i].r_info)];
        const void **place = (const void **)(own->l_addr + entries[i].r_offset);
        // libc's code lies below its dynamic section.
        if (symbol->st_shndx != SHN_UNDEF || ELF64_ST_TYPE(symbol->st_info) != STT_FUNC ||
            ((uintptr_t)*place >= libc->l_addr && *place < (const void *)libc->l_ld))
            continue;
        const void *libcs = module_symbol(libc, table.names + symbol->st_name);
        if (libcs && libcs != *place)
            rebind_word(own, place, (uintptr_t)libcs);
    }
}

void rebind_own_imports(void) {
    const struct link_map *own = module_own();
    if (own) {
        rebind_imports(own, DT_JMPREL, DT_PLTRELSZ);
        rebind_imports(own, DT_RELA, DT_RELASZ);
    }
}

static bool rebind_in(const struct link_map *module, Elf64_Sxword table_tag, Elf64_Sxword size_tag, const char *name,
                      const void *replacement) {
    struct symbol_table table = symbol_table_of(module);
    const Elf64_Rela *entries = dynamic_address(module, table_tag);
    for (size_t i = 0, count = dynamic_value(module, size_tag) / sizeof *entries; i < count; i++) {
        const void **place = (const void **)(module->l_addr + entries[i].r_offset);
        if (strcmp(table.names + table.symbols[ELF64_R_SYM(entries[i].r_info)].st_name, name) != 0)
            continue;
        rebind_word(module, place, (uintptr_t)replacement);
        if (*place != replacement)
            return false;
    }
    return true;
}

bool rebind_import(const struct link_map *module, const char *name, const void *replacement) {
    return rebind_in(module, DT_JMPREL, DT_PLTRELSZ, name, replacement) &&
           rebind_in(module, DT_RELA, DT_RELASZ, name, replacement);
}

// A library between this one and libc that wraps a function too must still find libc's, or each would call the other
// for ever. Allocation is never passed on to it, so there our function is always the right one.
static bool may_redirect(const char *name) {
    if (strstr(name, "alloc") || strstr(name, "free") || strstr(name, "memalign"))
        return true;
    for (const struct link_map *module = module_own()->l_next; module && module != module_libc();
         module = module->l_next)
        if (symbol_default_version(module, name))
            return false;
    return true;
}

// Points every version of a function of libc at `address`.
static void redirect(const struct link_map *libc, const struct symbol_table *table, const char *name,
                     uintptr_t address) {
    struct candidates range = symbol_table_candidates(table, name);
    for (uint32_t i = range.first; i < range.end; i++)
        if (symbol_table_defines(table, i, name) && ELF64_ST_TYPE(table->symbols[i].st_info) == STT_FUNC)
            __atomic_store_n(&table->symbols[i].st_value, address - libc->l_addr, __ATOMIC_RELAXED);
}

static void redirect_all(void *succeeded) {
    next_symbols_resolve_all();
    const struct link_map *own = module_own(), *libc = module_libc();
    if (!own)
        return;
    struct symbol_table ours = symbol_table_of(own), theirs = symbol_table_of(libc);
    struct segment segment = segment_at(libc, theirs.symbols);
    if (!ours.gnu_hash || !ours.symbols || !set_writable(segment, true))
        return;
    // Defined symbols come last in the table, and each is on one chain of the hash table.
    uint32_t bucket_count = ours.gnu_hash[0], first_hashed = ours.gnu_hash[1];
    const uint32_t *buckets = ours.gnu_hash + 4 + 2 * ours.gnu_hash[2], *chains = buckets + bucket_count;
    for (uint32_t bucket = 0; bucket < bucket_count; bucket++)
        for (uint32_t i = buckets[bucket]; i != 0; i = chains[i - first_hashed] & 1 ? 0 : i + 1)
            if (ours.symbols[i].st_shndx != SHN_UNDEF && may_redirect(ours.names + ours.symbols[i].st_name))
                redirect(libc, &theirs, ours.names + ours.symbols[i].st_name, own->l_addr + ours.symbols[i].st_value);
    set_writable(segment, false);
    *(bool *)succeeded = true;
}

bool rebind_libc_exports(void) {
    bool succeeded = false;
    segments_hold(redirect_all, &succeeded);
    return succeeded;
}

void rebind_libc_table(const char *table, const void *old, const void *replacement) {
    const struct link_map *libc = module_libc();
    const Elf64_Sym *symbol = symbol_default_version(libc, table);
    if (!symbol)
        return;
    const void **entries = (const void **)(libc->l_addr + symbol->st_value);
    for (size_t i = 0; i < symbol->st_size / sizeof *entries; i++)
        if (entries[i] == old)
            rebind_word(libc, &entries[i], (uintptr_t)replacement);
}
