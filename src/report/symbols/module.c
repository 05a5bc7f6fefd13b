#include "report/symbols/module.h"

#include "inspect/processes.h"
#include "report/support/output.h"
#include "report/symbols/names.h"

#include <dlfcn.h>
#include <elfutils/libdwfl.h>
#include <fcntl.h>
#include <gnu/libc-version.h>
#include <limits.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static struct pool lasting;
static void *modules; // a tree of struct module

static const char *build_id_of(Dwfl_Module *handle, char text[2 * BUILD_ID_LIMIT + 1]) {
    const unsigned char *bits;
    GElf_Addr address;
    int size = dwfl_module_build_id(handle, &bits, &address);
    text[0] = '\0';
    for (int i = 0; i < size && i < BUILD_ID_LIMIT; i++)
        snprintf(text + 2 * i, 3, "%02x", bits[i]);
    return text;
}

static struct module_file identity_of(const struct stat *status) {
    return (struct module_file){status->st_ino, (uint64_t)status->st_size,
                                (uint64_t)status->st_mtim.tv_sec * 1000000000 + (uint64_t)status->st_mtim.tv_nsec};
}

static const Dwfl_Callbacks callbacks = {.find_elf = dwfl_build_id_find_elf,
                                         .find_debuginfo = dwfl_standard_find_debuginfo};

// NULL unless the file is the module's build: it may have been rebuilt or upgraded since it was loaded.
static Dwfl_Module *open_file(const char *path, const struct module *module) {
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return NULL;
    struct module_file found = identity_of(&status);
    int file =
        module->build_id[0] || memcmp(&found, &module->file, sizeof found) == 0 ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0)
        return NULL;
    Dwfl *session = or_out_of_memory(dwfl_begin(&callbacks));
    Dwfl_Module *handle = dwfl_report_elf(session, path, path, file, 0, true);
    dwfl_report_end(session, NULL, NULL);
    char id[2 * BUILD_ID_LIMIT + 1];
    if (handle && strcmp(build_id_of(handle, id), module->build_id) == 0)
        return handle;
    if (!handle)
        close(file);
    dwfl_end(session);
    return NULL;
}

// Of several names for one address, people know the exported one with the fewest underscores.
static int by_start_then_merit(const void *left, const void *right) {
    const struct symbol *a = left, *b = right;
    if (a->start != b->start)
        return COMPARE(a->start, b->start);
    if (a->local != b->local)
        return COMPARE(b->local, a->local);
    int order = COMPARE(strspn(b->name, "_"), strspn(a->name, "_"));
    return order ? order : COMPARE(strcspn(b->name, "@"), strcspn(a->name, "@"));
}

// The process may see another file system, or its executable may have been replaced while it ran.
static Dwfl_Module *find_file(const struct module *module, unsigned pid) {
    const char *id = module->build_id;
    const char *paths[] = {module->path, pool_format(&lasting, PROCESS_ROOT "%s", pid, module->path),
                           pool_format(&lasting, PROCESS_EXECUTABLE, pid),
                           id[0] ? pool_format(&lasting, "/usr/lib/debug/.build-id/%.2s/%s.debug", id, id + 2) : ""};
    Dwfl_Module *handle = NULL;
    for (size_t i = 0; !handle && i < sizeof paths / sizeof *paths; i++)
        handle = open_file(paths[i], module);
    return handle;
}

// libdw has by now unpacked the sections that it needs, if it can. `dwarf` may be NULL.
static bool is_left_in_zstd(Dwfl_Module *handle, Dwarf *dwarf) {
    enum { COMPRESSED_BY_ZSTD = 2 }; // ELFCOMPRESS_ZSTD, which older headers lack
    static const char *const needed[] = {".debug_info", ".debug_abbrev", ".debug_line", ".debug_str", NULL};
    GElf_Addr bias;
    Elf *file = dwarf ? dwarf_getelf(dwarf) : dwfl_module_getelf(handle, &bias);
    size_t names;
    if (!file || elf_getshdrstrndx(file, &names) != 0)
        return false;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(file, section));) {
        GElf_Shdr header;
        GElf_Chdr packing;
        const char *name = gelf_getshdr(section, &header) ? elf_strptr(file, names, header.sh_name) : NULL;
        if (name && starts_with_any(name, needed) && gelf_getchdr(section, &packing) &&
            packing.ch_type == COMPRESSED_BY_ZSTD)
            return true;
    }
    return false;
}

static void load(struct module *module, unsigned pid) {
    Dwfl_Module *handle = find_file(module, pid);
    if (!handle)
        return;
    for (int i = 1, count = dwfl_module_getsymtab(handle); i < count; i++) {
        GElf_Sym symbol;
        GElf_Addr start;
        const char *name = dwfl_module_getsym_info(handle, i, &symbol, &start, NULL, NULL, NULL);
        if (name && symbol.st_size && symbol.st_shndx != SHN_UNDEF && GELF_ST_TYPE(symbol.st_info) != STT_TLS)
            *POOL_APPEND(&lasting, module->symbols, module->symbol_count) =
                (struct symbol){start, symbol.st_size, name, GELF_ST_BIND(symbol.st_info) == STB_LOCAL};
    }
    sort(module->symbols, module->symbol_count, sizeof(struct symbol), by_start_then_merit);
    Dwarf *dwarf = dwfl_module_getdwarf(handle, &module->source_bias);
    if (is_left_in_zstd(handle, dwarf))
        say("%s has debug sections compressed with zstd, which this libdw (%s) cannot read; use -gz=zlib, or libdw "
            "0.189 or later",
            module->path, dwfl_version(NULL));
    else if (dwarf)
        module->source = source_open(&lasting, dwarf, module->real_path);
}

static int by_identity(const void *left, const void *right) {
    const struct module *a = left, *b = right;
    int order = strcmp(a->build_id, b->build_id);
    if (!order)
        order = memcmp(&a->file, &b->file, sizeof a->file);
    return order ? order : strcmp(a->path, b->path);
}

struct module *module_find(const struct dump_module *wanted, unsigned pid) {
    struct module key = {.path = wanted->path, .build_id = wanted->build_id};
    struct stat status;
    // If the process does not say which file it loaded, the one that is there now is the best guess.
    if (!key.build_id[0])
        key.file = wanted->file.inode || stat(key.path, &status) != 0 ? wanted->file : identity_of(&status);
    struct module **known = tfind(&key, &modules, by_identity);
    if (known)
        return *known;
    struct module *module = pool_take(&lasting, 1, sizeof *module);
    char real[PATH_MAX];
    *module = (struct module){.path = pool_format(&lasting, "%s", key.path),
                              .real_path = pool_format(&lasting, "%s", realpath(key.path, real) ? real : key.path),
                              .build_id = pool_format(&lasting, "%s", key.build_id),
                              .file = key.file};
    load(module, pid);
    or_out_of_memory(tsearch(module, &modules, by_identity));
    return module;
}

void module_read_libc(void) {
    Dl_info libc;
    if (!dladdr(gnu_get_libc_version(), &libc))
        return;
    char id[2 * BUILD_ID_LIMIT + 1];
    Dwfl *session = or_out_of_memory(dwfl_begin(&callbacks));
    Dwfl_Module *handle = dwfl_report_elf(session, libc.dli_fname, libc.dli_fname, -1, 0, true);
    if (handle)
        module_find(&(struct dump_module){.path = libc.dli_fname, .build_id = build_id_of(handle, id)},
                    (unsigned)getpid());
    dwfl_end(session);
}

// Never the nearest symbol: in a stripped file that is some other function.
const struct symbol *module_symbol_at(const struct module *module, uint64_t offset) {
    size_t low = 0, high = module->symbol_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (module->symbols[middle].start <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    const struct symbol *symbol = low ? &module->symbols[low - 1] : NULL;
    return symbol && offset - symbol->start < symbol->size ? symbol : NULL;
}
