// Valgrind's syntax, because it can name a whole stack. LeakSanitizer's names one function, and so would also hide
// every later leak that passes through it.
//
// The frames are spelt as valgrind spells them. What it cannot express, or would not see, is in extensions.
#include "report/formats/formats.h"
#include "report/support/escape.h"
#include "report/symbols/names.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

// Valgrind's default for --num-callers, less one for a frame that it may add in the allocator. An entry that is longer
// than the stack that it took does not match.
enum { VALGRIND_CALL_LIMIT = 11 };

struct writer {
    FILE *out;
    const char *lead; // what opens the line of a frame
    size_t steps;
};

// A star in a name, as in operator*, would be a wildcard.
static void put_step(struct writer *writer, const char *lead, const char *key, const char *name) {
    fprintf(writer->out, "   %s%s", lead, key);
    put_name(writer->out, name, "*", '?');
    fputc('\n', writer->out);
    writer->steps++;
}

static void put_condition(struct writer *writer, const char *key, const char *name) {
    put_step(writer, SUPPRESSION_EXTENSION "and ", key, name);
}

// Without its folder or a library's version, so that it still matches after an install.
static void put_module(struct writer *writer, const char *module) {
    char name[NAME_MAX + 1];
    snprintf(name, sizeof name, "%s", base_name(module));
    char *suffix = strstr(name, ".so");
    if (suffix)
        *suffix = '\0';
    fprintf(writer->out, "   %sobj:*%s", writer->lead, name[0] ? "/" : "");
    put_name(writer->out, name, "*", '?');
    fputs(suffix ? ".so*\n" : "\n", writer->out);
    writer->steps++;
}

// Valgrind's versions differ in what they call these, and it has malloc for a realloc of NULL.
static void put_allocator(struct writer *writer, const struct stack *stack) {
    static const char *const spellings[][2] = {
        {"realloc", "fun:*alloc"}, {"reallocarray", "fun:*alloc*"}, {"aligned_alloc", "fun:*align*"},
        {"valloc", "fun:*al*"},    {"pvalloc", "fun:*al*"},
    };
    const char *symbol = stack->frames->symbol, *caller = stack->depth > 1 ? stack->frames[1].symbol : "";
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++) {
        if (strcmp(symbol, spellings[i][0]) == 0) {
            put_step(writer, "", spellings[i][1], "");
            put_condition(writer, "fun:", symbol);
            return;
        }
    }
    // Valgrind replaces an operator new that was linked into the program, and so never sees its malloc.
    bool unseen = starts_with(caller, "_Znw") || starts_with(caller, "_Zna");
    if (unseen || strcmp(symbol, "posix_memalign") == 0)
        put_step(writer, "", "...", "");
    if (!unseen)
        put_step(writer, "", symbol[0] ? "fun:" : "fun:*", symbol);
}

// The private functions of libc are named only where its debug file is installed, and move with each update.
static void put_frame(struct writer *writer, const struct frame *frame) {
    char offset[sizeof "0x" + 2 * sizeof frame->offset];
    snprintf(offset, sizeof offset, "0x%" PRIx64, frame->offset);
    if (frame_is_libc(frame) && !frame->exported) {
        put_module(writer, frame->real_module);
    } else if (!frame->symbol[0]) {
        put_module(writer, frame->real_module);
        // Code that was made at run time has no module, and no lasting offset.
        if (frame->module[0])
            put_condition(writer, "offset:", offset);
    } else if (writer->lead[0]) {
        put_step(writer, writer->lead, "fun:", frame->symbol);
    } else {
        put_step(writer, "", frame->valgrind_name[0] ? "fun:" : "fun:*", frame->valgrind_name);
        if (!frame->aliases && strcmp(frame->valgrind_name, frame->symbol) != 0)
            put_condition(writer, "fun:", frame->symbol);
    }
}

static bool knows_inlined_calls(const struct stack *stack, size_t depth) {
    for (size_t i = 1; i < depth; i++)
        if (!stack->frames[i].line && !frame_is_libc(&stack->frames[i]))
            return false;
    return true;
}

static const char *error_for(enum group_kind kind) {
    switch (kind) {
    case GROUP_OPEN_DESCRIPTOR:
        return "CoreError:FdNotClosed";
    case GROUP_MISMATCH:
        return "Memcheck:Free";
    case GROUP_UNJOINED_THREAD:
        return "Memcheck:Leak\n   match-leak-kinds: possible";
    case GROUP_STILL_REACHABLE:
        return "Memcheck:Leak\n   match-leak-kinds: possible,reachable";
    default:
        return "Memcheck:Leak\n   match-leak-kinds: definite,indirect";
    }
}

static char *entry_for(const struct record *record) {
    const struct stack *stack = &record->stack;
    char *text, buffer[FRAME_LABEL_SIZE];
    size_t size, depth = stack_own_depth(stack);
    struct writer writer = {.out = or_out_of_memory(open_memstream(&text, &size)), .lead = ""};
    fprintf(writer.out, "{\n   %s in ", record_is_leak(record) ? "leak" : record_noun(record));
    put_name(writer.out, frame_label(stack_blame(stack), buffer), "", '?');
    fprintf(writer.out, "\n   %s\n", error_for(record->kind));
    if (record->kind == GROUP_OPEN_DESCRIPTOR || record->kind == GROUP_UNJOINED_THREAD)
        put_step(&writer, "", "...", ""); // valgrind's stack begins deeper within libc
    put_allocator(&writer, stack);
    // Any function but main may have other callers, so the entry goes on to the frame of libc that called this one.
    if (depth < stack->depth && strcmp(stack->frames[depth - 1].function, "main") != 0)
        depth++;
    for (size_t i = 1, calls = 1; i < depth && writer.steps + 2 <= SUPPRESSION_STEP_LIMIT; i++) {
        writer.lead = calls < VALGRIND_CALL_LIMIT ? "" : SUPPRESSION_EXTENSION "then ";
        put_frame(&writer, &stack->frames[i]);
        calls += !stack->frames[i].inlined;
    }
    fputs(knows_inlined_calls(stack, depth) ? "   " SUPPRESSION_EXTENSION "exact\n}\n" : "}\n", writer.out);
    fclose(writer.out);
    return or_out_of_memory(text);
}

static int by_text(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

void format_as_suppressions(FILE *out, const struct report_set *set) {
    struct pool pool = {0};
    char **entries = NULL;
    size_t count = 0;
    for (const struct report *report = set->reports; report; report = report->next) {
        for (const struct record *record = report->records; record < report->records + report->record_count; record++) {
            if (record_can_be_excused(record) && record->stack.depth) {
                char *text = entry_for(record);
                *POOL_APPEND(&pool, entries, count) = pool_format(&pool, "%s", text);
                free(text);
            }
        }
    }
    sort(entries, count, sizeof *entries, by_text);
    fputs("# Use with gleaner leaks --suppressions=FILE, or with valgrind, which passes over the #gleaner lines.\n",
          out);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || strcmp(entries[i - 1], entries[i]) != 0)
            fputs(entries[i], out);
    pool_release(&pool);
}
