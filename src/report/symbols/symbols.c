#include "report/symbols/symbols.h"

#include "report/symbols/module.h"
#include "report/symbols/names.h"

#include <inttypes.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

char *__cxa_demangle(const char *mangled, char *buffer, size_t *length, int *status);

struct answer {
    const struct module *module;
    uint64_t offset;
    struct stack calls;
};

static struct pool lasting;

static const char *demangle(struct pool *pool, const char *symbol) {
    int status;
    char *name = starts_with(symbol, "_Z") ? __cxa_demangle(symbol, NULL, NULL, &status) : NULL;
    if (!name)
        return symbol;
    const char *copy = pool_text(pool, name, strlen(name));
    free(name);
    return copy;
}

// Valgrind takes the shortest name, not counting a version; then one with a version; then the first in the alphabet.
static bool valgrind_prefers(const char *name, const char *other) {
    size_t length = strcspn(name, "@"), other_length = strcspn(other, "@");
    if (length != other_length)
        return length < other_length;
    return !name[length] != !other[length] ? name[length] : strcmp(name, other) < 0;
}

// A mangled name is listed demangled too, as LeakSanitizer shows it: with the mark of a clone, or Rust's hash.
static void add_aliases(struct frame *frame, const struct module *module, const struct symbol *best) {
    const char **aliases = NULL;
    size_t count = 0;
    frame->valgrind_name = best->name;
    for (size_t i = (size_t)(best - module->symbols) + 1; i-- > 0 && module->symbols[i].start == best->start;) {
        const char *name = module->symbols[i].name, *demangled = demangle(&lasting, name);
        *POOL_APPEND(&lasting, aliases, count) = name;
        if (demangled != name)
            *POOL_APPEND(&lasting, aliases, count) = demangled;
        if (valgrind_prefers(name, frame->valgrind_name))
            frame->valgrind_name = name;
    }
    *POOL_APPEND(&lasting, aliases, count) = NULL;
    frame->aliases = aliases;
    frame->exported = !best->local;
}

static struct stack describe(struct module *module, uint64_t offset) {
    struct frame frames[INLINE_DEPTH_LIMIT];
    for (size_t i = 0; i < INLINE_DEPTH_LIMIT; i++)
        frames[i] = (struct frame){.symbol = "",
                                   .source_name = "",
                                   .valgrind_name = "",
                                   .file = "",
                                   .module = module->path,
                                   .real_module = module->real_path,
                                   .build_id = module->build_id,
                                   .offset = offset};
    size_t count = module->source ? source_describe(module->source, offset - module->source_bias, frames) : 1;

    const struct symbol *symbol = module_symbol_at(module, offset);
    struct frame *outermost = &frames[count - 1];
    if (symbol) {
        // DWARF has only the bare name of a static C++ function, and the internal name of many an exported one.
        bool aliased = !symbol->local && outermost->symbol[0] == '_';
        if (!outermost->symbol[0] ||
            (!name_is_mangled(outermost->symbol) && (aliased || name_is_mangled(symbol->name))))
            outermost->symbol = symbol->name;
        add_aliases(outermost, module, symbol);
    }
    for (size_t i = 0; i < count; i++) {
        if (name_is_mangled(frames[i].symbol) || (symbol && frames[i].symbol == symbol->name))
            frames[i].symbol = name_lasting(&lasting, frames[i].symbol);
        frames[i].function = demangle(&lasting, frames[i].symbol);
    }
    return (struct stack){memcpy(pool_take(&lasting, count, sizeof *frames), frames, count * sizeof *frames), count};
}

static int by_offset(const void *a, const void *b) {
    return COMPARE(((const struct answer *)a)->offset, ((const struct answer *)b)->offset);
}

static const struct answer *answer_for(struct module *module, uint64_t offset) {
    struct answer **known = tfind(&(struct answer){.offset = offset}, &module->answers, by_offset);
    if (known)
        return *known;
    struct answer *answer = pool_take(&lasting, 1, sizeof *answer);
    *answer = (struct answer){module, offset, describe(module, offset)};
    or_out_of_memory(tsearch(answer, &module->answers, by_offset));
    return answer;
}

// Thousands of stacks are made of the same few calls.
static const struct stack *calls_at(struct module *module, uint64_t offset) {
    enum { RECENT = 4096 };
    static const struct answer *recent[RECENT];
    const struct answer **answer = &recent[offset % RECENT];
    if (!*answer || (*answer)->offset != offset || (*answer)->module != module)
        *answer = answer_for(module, offset);
    return &(*answer)->calls;
}

// The answers for a site's places.
struct calls {
    const struct stack **at;
    size_t count;
    uint64_t many_callers; // a bit for each
    struct stack joined;
};

// Sets addresses too if `addresses` is not NULL.
static struct stack join(struct pool *pool, const struct calls *calls, const uint64_t *addresses) {
    size_t total = 0;
    for (size_t i = 0; i < calls->count; i++)
        total += calls->at[i]->depth;
    struct stack stack = {pool_take(pool, total, sizeof(struct frame)), 0};
    for (size_t i = 0; i < calls->count; i++) {
        // The first place is in the allocation function, whose insides are of no interest.
        for (size_t j = i ? 0 : calls->at[i]->depth - 1; j < calls->at[i]->depth; j++) {
            stack.frames[stack.depth] = calls->at[i]->frames[j];
            stack.frames[stack.depth++].address = addresses ? addresses[i] : 0;
        }
        struct frame *outermost = &stack.frames[stack.depth - 1];
        if (addresses && outermost->wrapper == WRAPPER_MAYBE && i < 64 && calls->many_callers >> i & 1)
            outermost->wrapper = WRAPPER_YES;
    }
    if (calls->count) {
        stack.frames[0].file = "";
        stack.frames[0].line = stack.frames[0].column = 0;
    }
    return stack;
}

static struct module *module_of(const struct dump *dump, struct dump_module *module) {
    if (!module->found)
        module->found = module_find(module, dump->check.pid);
    return module->found;
}

// Any later place in the preload is in one of its wrappers, which the program does not have when it runs alone.
static void find_calls(struct calls *calls, uint64_t *addresses, const struct dump *dump, const struct dump_site *site,
                       size_t depth) {
    for (size_t i = 0; i < site->depth && calls->count < depth; i++) {
        struct dump_module *module = &dump->modules[place_module(site->places[i])];
        if (i && starts_with(base_name(module->path), "libgleaner-preload"))
            continue;
        if (i < 64)
            calls->many_callers |= (site->many_callers >> i & 1) << calls->count;
        addresses[calls->count] = place_address(site->places[i]);
        calls->at[calls->count++] = calls_at(module_of(dump, module), place_address(site->places[i]) - module->bias);
    }
}

struct stack symbols_stack(struct pool *pool, const struct dump *dump, const struct dump_site *site, size_t depth) {
    uint64_t addresses[STACK_DEPTH_LIMIT];
    struct calls calls = {.at = (const struct stack *[STACK_DEPTH_LIMIT]){0}};
    find_calls(&calls, addresses, dump, site, depth);
    return join(pool, &calls, addresses);
}

static int by_answers(const void *left, const void *right) {
    const struct calls *a = left, *b = right;
    return a->count != b->count ? COMPARE(a->count, b->count) : memcmp(a->at, b->at, a->count * sizeof(void *));
}

struct stack symbols_shared_stack(const struct dump *dump, const struct dump_site *site, size_t depth) {
    static void *shared;
    uint64_t addresses[STACK_DEPTH_LIMIT];
    struct calls calls = {.at = (const struct stack *[STACK_DEPTH_LIMIT]){0}};
    find_calls(&calls, addresses, dump, site, depth);
    struct calls **known = tfind(&calls, &shared, by_answers);
    if (known)
        return (*known)->joined;
    struct calls *kept = pool_take(&lasting, 1, sizeof *kept);
    *kept =
        (struct calls){memcpy(pool_take(&lasting, calls.count, sizeof(void *)), calls.at, calls.count * sizeof(void *)),
                       calls.count, 0, join(&lasting, &calls, NULL)};
    or_out_of_memory(tsearch(kept, &shared, by_answers));
    return kept->joined;
}

const char *symbols_variable(struct pool *pool, const struct dump *dump, uint64_t place) {
    struct dump_module *module = &dump->modules[place_module(place)];
    uint64_t offset = place_address(place) - module->bias;
    const struct symbol *symbol = module_symbol_at(module_of(dump, module), offset);
    if (symbol)
        return demangle(pool, name_lasting(pool, symbol->name));
    return pool_format(pool, "%s+0x%" PRIx64, base_name(module->path), offset);
}
