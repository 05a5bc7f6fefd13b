#include "report/symbols.h"

#include "platform/processes.h"
#include "report/source.h"

#include <elfutils/libdwfl.h>
#include <fcntl.h>
#include <inttypes.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

char *__cxa_demangle(const char *mangled, char *buffer, size_t *length, int *status);

struct symbol {
    uint64_t start, size;
    const char *name;
    bool local;
};

// One build of one file. Its addresses are the file's own.
struct module {
    const char *path, *build_id;
    struct symbol *symbols; // sorted by start, the best name last
    size_t symbol_count;
    struct source *source; // NULL without DWARF
    Dwarf_Addr source_bias;
    void *answers; // a tree of struct answer
};

struct answer {
    uint64_t offset;
    struct stack calls;
};

static struct pool lasting;
static void *modules;

static bool has_build_id(Dwfl_Module *handle, const char *wanted) {
    const unsigned char *bits;
    GElf_Addr address;
    int size = dwfl_module_build_id(handle, &bits, &address);
    char found[2 * BUILD_ID_LIMIT + 1] = "";
    for (int i = 0; i < size && i < BUILD_ID_LIMIT; i++)
        snprintf(found + 2 * i, 3, "%02x", bits[i]);
    return strcmp(found, wanted) == 0;
}

// A file that was rebuilt or upgraded since it was loaded would give wrong names, which are worse than none.
static Dwfl_Module *open_file(const char *path, const char *build_id) {
    static const Dwfl_Callbacks callbacks = {.find_elf = dwfl_build_id_find_elf,
                                             .find_debuginfo = dwfl_standard_find_debuginfo};
    struct stat status;
    int file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0)
        return NULL;
    Dwfl *session = or_out_of_memory(dwfl_begin(&callbacks));
    Dwfl_Module *handle = dwfl_report_elf(session, path, path, file, 0, true);
    dwfl_report_end(session, NULL, NULL);
    if (handle && has_build_id(handle, build_id))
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
static Dwfl_Module *find_file(const char *path, const char *build_id, unsigned pid) {
    Dwfl_Module *handle = open_file(path, build_id);
    if (handle || !build_id[0])
        return handle;
    const char *others[] = {pool_format(&lasting, PROCESS_ROOT "%s", pid, path),
                            pool_format(&lasting, PROCESS_EXECUTABLE, pid),
                            pool_format(&lasting, "/usr/lib/debug/.build-id/%.2s/%s.debug", build_id, build_id + 2)};
    for (size_t i = 0; !handle && i < sizeof others / sizeof *others; i++)
        handle = open_file(others[i], build_id);
    return handle;
}

static void load(struct module *module, unsigned pid) {
    Dwfl_Module *handle = find_file(module->path, module->build_id, pid);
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
    if (dwarf)
        module->source = source_open(&lasting, dwarf);
}

static int by_identity(const void *left, const void *right) {
    const struct module *a = left, *b = right;
    int order = strcmp(a->build_id, b->build_id);
    return order ? order : strcmp(a->path, b->path);
}

static struct module *find_module(const struct dump *dump, const struct dump_module *wanted) {
    struct module **known =
        tfind(&(struct module){.path = wanted->path, .build_id = wanted->build_id}, &modules, by_identity);
    if (known)
        return *known;
    struct module *module = pool_take(&lasting, 1, sizeof *module);
    module->path = pool_format(&lasting, "%s", wanted->path);
    module->build_id = pool_format(&lasting, "%s", wanted->build_id);
    load(module, dump->check.pid);
    or_out_of_memory(tsearch(module, &modules, by_identity));
    return module;
}

// Never the nearest symbol: in a stripped file that is some other function.
static const struct symbol *find_symbol(const struct module *module, uint64_t offset) {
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

// Drops a version (@GLIBC_2.34) and the mark of a clone (.constprop.0, .cold), which come and go between builds.
static const char *plain_symbol(struct pool *pool, const char *name) {
    return pool_text(pool, name, strcspn(name, strncmp(name, "_Z", 2) == 0 && strchr(name, '$') ? "@" : "@."));
}

static const char *demangle(struct pool *pool, const char *symbol) {
    int status;
    char *name = strncmp(symbol, "_Z", 2) == 0 ? __cxa_demangle(symbol, NULL, NULL, &status) : NULL;
    if (!name)
        return symbol;
    const char *copy = pool_text(pool, name, strlen(name));
    free(name);
    return copy;
}

static struct stack describe(struct module *module, uint64_t offset) {
    struct frame frames[INLINE_DEPTH_LIMIT];
    for (size_t i = 0; i < INLINE_DEPTH_LIMIT; i++)
        frames[i] = (struct frame){
            .symbol = "", .file = "", .module = module->path, .build_id = module->build_id, .offset = offset};
    size_t count = module->source ? source_describe(module->source, offset - module->source_bias, frames) : 1;

    // DWARF has only the bare name of a static C++ function, and the internal name of many an exported one.
    const struct symbol *symbol = find_symbol(module, offset);
    struct frame *outermost = &frames[count - 1];
    bool aliased = symbol && !symbol->local && outermost->symbol[0] == '_' && outermost->symbol[1] != 'Z';
    bool bare = symbol && strncmp(symbol->name, "_Z", 2) == 0 && strncmp(outermost->symbol, "_Z", 2) != 0;
    if (symbol && (!outermost->symbol[0] || aliased || bare))
        outermost->symbol = plain_symbol(&lasting, symbol->name);
    for (size_t i = 0; i < count; i++)
        frames[i].function = demangle(&lasting, frames[i].symbol);
    return (struct stack){memcpy(pool_take(&lasting, count, sizeof *frames), frames, count * sizeof *frames), count};
}

static int by_offset(const void *a, const void *b) {
    return COMPARE(((const struct answer *)a)->offset, ((const struct answer *)b)->offset);
}

static const struct stack *calls_at(struct module *module, uint64_t offset) {
    struct answer **known = tfind(&(struct answer){.offset = offset}, &module->answers, by_offset);
    if (known)
        return &(*known)->calls;
    struct answer *answer = pool_take(&lasting, 1, sizeof *answer);
    *answer = (struct answer){offset, describe(module, offset)};
    or_out_of_memory(tsearch(answer, &module->answers, by_offset));
    return &answer->calls;
}

struct stack symbols_stack(struct pool *pool, const struct dump *dump, const struct dump_site *site, size_t depth) {
    const struct stack *calls[STACK_DEPTH_LIMIT];
    size_t count = site->depth < depth ? site->depth : depth, total = 0;
    for (size_t i = 0; i < count; i++) {
        const struct dump_module *module = &dump->modules[place_module(site->places[i])];
        calls[i] = calls_at(find_module(dump, module), place_address(site->places[i]) - module->bias);
        total += calls[i]->depth;
    }
    struct stack stack = {pool_take(pool, total, sizeof(struct frame)), 0};
    for (size_t i = 0; i < count; i++) {
        // The first place is in the allocation function, whose insides are of no interest.
        for (size_t j = i ? 0 : calls[i]->depth - 1; j < calls[i]->depth; j++) {
            stack.frames[stack.depth] = calls[i]->frames[j];
            stack.frames[stack.depth++].address = place_address(site->places[i]);
        }
    }
    if (count) {
        stack.frames[0].file = "";
        stack.frames[0].line = stack.frames[0].column = 0;
    }
    return stack;
}

const char *symbols_variable(struct pool *pool, const struct dump *dump, uint64_t place) {
    const struct dump_module *module = &dump->modules[place_module(place)];
    uint64_t offset = place_address(place) - module->bias;
    const struct symbol *symbol = find_symbol(find_module(dump, module), offset);
    if (symbol)
        return demangle(pool, plain_symbol(pool, symbol->name));
    return pool_format(pool, "%s+0x%" PRIx64, base_name(module->path), offset);
}
