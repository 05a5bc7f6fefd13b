// libdw's own search needs .debug_aranges, which clang leaves out, and reads a whole unit for each address. So units
// and their functions are indexed here, each unit when it is first needed.
#include "report/symbols/source.h"

#include "report/symbols/names.h"
#include "report/symbols/signature.h"
#include "report/symbols/source_text.h"

#include <dwarf.h>
#include <string.h>

enum { NESTING_LIMIT = 128 };

struct span {
    Dwarf_Addr start, end;
    Dwarf_Die die;
    struct unit *unit;
};

// Sorted by start.
struct spans {
    struct span *all;
    size_t count;
};

struct unit {
    Dwarf_Die lines;   // has the line table
    Dwarf_Die entries; // has the functions: the same, unless the unit is split
    bool indexed;
    struct spans functions;
};

struct source {
    struct pool *pool;
    const char *module;
    struct spans units;
};

static void add_spans(struct pool *pool, struct spans *spans, Dwarf_Die *die, struct unit *unit) {
    Dwarf_Addr base, start, end;
    for (ptrdiff_t at = 0; (at = dwarf_ranges(die, at, &base, &start, &end)) > 0;)
        if (start && start < end) // code that the linker dropped is left at 0
            *POOL_APPEND(pool, spans->all, spans->count) = (struct span){start, end, *die, unit};
}

static int by_start(const void *a, const void *b) {
    return COMPARE(((const struct span *)a)->start, ((const struct span *)b)->start);
}

static struct span *find_span(const struct spans *spans, Dwarf_Addr address) {
    size_t low = 0, high = spans->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (spans->all[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low && address < spans->all[low - 1].end ? &spans->all[low - 1] : NULL;
}

struct source *source_open(struct pool *pool, Dwarf *dwarf, const char *module) {
    struct source *source = pool_take(pool, 1, sizeof *source);
    source->pool = pool;
    source->module = module;
    Dwarf_CU *cu = NULL;
    Dwarf_Die die, split;
    uint8_t type;
    while (dwarf_get_units(dwarf, cu, &cu, NULL, &type, &die, &split) == 0) {
        if (type != DW_UT_compile && type != DW_UT_skeleton)
            continue;
        struct unit *unit = pool_take(pool, 1, sizeof *unit);
        unit->lines = die;
        unit->entries = type == DW_UT_skeleton && split.addr ? split : die;
        add_spans(pool, &source->units, &die, unit);
    }
    sort(source->units.all, source->units.count, sizeof(struct span), by_start);
    return source;
}

// A function may be defined inside a namespace, a class or another function, and lie outside that one's code.
static void index_functions(struct pool *pool, struct unit *unit, Dwarf_Die *parent, int nesting) {
    Dwarf_Die die;
    if (nesting > NESTING_LIMIT || dwarf_child(parent, &die) != 0)
        return;
    do {
        if (dwarf_tag(&die) == DW_TAG_subprogram)
            add_spans(pool, &unit->functions, &die, unit);
        index_functions(pool, unit, &die, nesting + 1);
    } while (dwarf_siblingof(&die, &die) == 0);
}

static bool enter_scope(Dwarf_Die *scope, Dwarf_Addr address) {
    Dwarf_Die die;
    if (dwarf_child(scope, &die) != 0)
        return false;
    do {
        if (dwarf_haspc(&die, address) == 1) {
            *scope = die;
            return true;
        }
    } while (dwarf_siblingof(&die, &die) == 0);
    return false;
}

// Outermost first.
static size_t find_calls(struct source *source, struct unit *unit, Dwarf_Addr address, Dwarf_Die *calls) {
    if (!unit->indexed) {
        index_functions(source->pool, unit, &unit->entries, 0);
        sort(unit->functions.all, unit->functions.count, sizeof(struct span), by_start);
        unit->indexed = true;
    }
    struct span *function = find_span(&unit->functions, address);
    if (!function)
        return 0;
    size_t count = 0;
    Dwarf_Die scope = calls[count++] = function->die;
    while (count < INLINE_DEPTH_LIMIT && enter_scope(&scope, address))
        if (dwarf_tag(&scope) == DW_TAG_inlined_subroutine)
            calls[count++] = scope;
    return count;
}

static const char *text_of(Dwarf_Die *die, unsigned name) {
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
}

static unsigned number_of(Dwarf_Die *die, unsigned name) {
    Dwarf_Attribute attribute;
    Dwarf_Word value = 0;
    dwarf_formudata(dwarf_attr(die, name, &attribute), &value);
    return (unsigned)value;
}

// In C a linkage name is an internal alias, such as glibc's __GI_ names.
static const char *symbol_of(Dwarf_Die *die) {
    const char *linkage = text_of(die, DW_AT_linkage_name);
    if (!linkage)
        linkage = text_of(die, DW_AT_MIPS_linkage_name);
    const char *name = linkage && name_is_mangled(linkage) ? linkage : text_of(die, DW_AT_name);
    return name ? name : "";
}

// Link-time optimisation and dwz put an inlined function's description in another unit, where valgrind does not look.
static bool is_described_nearby(Dwarf_Die *call) {
    Dwarf_Attribute attribute;
    Dwarf_Die origin;
    return dwarf_formref_die(dwarf_attr(call, DW_AT_abstract_origin, &attribute), &origin) && origin.cu == call->cu;
}

// libdw has put the unit's directory before some names already.
static const char *full_path(struct source *source, struct unit *unit, const char *file) {
    if (!file)
        return "";
    const char *directory = text_of(&unit->lines, DW_AT_comp_dir);
    if (file[0] != '/' && directory && !(starts_with(file, directory) && file[strlen(directory)] == '/'))
        file = pool_format(source->pool, "%s/%s", directory, file);
    return file[0] == '/' ? file : source_path_beside(source->pool, file, source->module);
}

size_t source_describe(struct source *source, Dwarf_Addr address, struct frame frames[INLINE_DEPTH_LIMIT]) {
    struct span *span = find_span(&source->units, address);
    if (!span)
        return 1;
    struct unit *unit = span->unit;
    Dwarf_Line *line = dwarf_getsrc_die(&unit->lines, address);
    int number, column;
    if (line && dwarf_lineno(line, &number) == 0 && dwarf_linecol(line, &column) == 0) {
        frames[0].file = full_path(source, unit, dwarf_linesrc(line, NULL, NULL));
        frames[0].line = (unsigned)number;
        frames[0].column = (unsigned)column;
    }

    Dwarf_Die calls[INLINE_DEPTH_LIMIT];
    size_t count = find_calls(source, unit, address, calls);
    Dwarf_Files *files = NULL;
    dwarf_getsrcfiles(&unit->lines, &files, NULL);
    for (size_t i = 0; i < count; i++) {
        Dwarf_Die *call = &calls[count - 1 - i];
        frames[i].symbol = symbol_of(call);
        const char *name = text_of(call, DW_AT_name);
        frames[i].source_name = name ? name : "";
        signature_judge(call, &frames[i]);
        frames[i].inlined = i + 1 < count;
        if (!frames[i].inlined)
            break;
        frames[i].valgrind_name = is_described_nearby(call) ? frames[i].source_name : "";
        frames[i + 1].file =
            full_path(source, unit, dwarf_filesrc(files, number_of(call, DW_AT_call_file), NULL, NULL));
        frames[i + 1].line = number_of(call, DW_AT_call_line);
        frames[i + 1].column = number_of(call, DW_AT_call_column);
    }
    return count ? count : 1;
}
