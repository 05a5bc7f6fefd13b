#include "report/suppressions/suppressions.h"

#include "report/symbols/names.h"

#include <stdlib.h>
#include <string.h>

// Going back only to the last star is enough, and keeps the work to length times length.
static bool wildcard_match(const char *pattern, const char *text, bool question_marks) {
    const char *after_star = NULL, *retry = NULL;
    while (*text) {
        if (*pattern == '*') {
            after_star = ++pattern;
            retry = text;
        } else if (*pattern == *text || (question_marks && *pattern == '?')) {
            pattern++;
            text++;
        } else if (after_star) {
            pattern = after_star;
            text = ++retry;
        } else {
            return false;
        }
    }
    return !pattern[strspn(pattern, "*")];
}

// LeakSanitizer shows no mangled names, and a short pattern could be found in one by chance.
static bool any_name_matches(const char *pattern, const struct stack *stack) {
    for (const struct frame *frame = stack->frames; frame < stack->frames + stack->depth; frame++) {
        const char *names[] = {frame->function, frame->file, frame->module};
        for (size_t i = 0; i < sizeof names / sizeof *names; i++)
            if (names[i][0] && wildcard_match(pattern, names[i], false))
                return true;
        for (const char *const *alias = frame->aliases; alias && *alias; alias++)
            if (!starts_with(*alias, "_Z") && wildcard_match(pattern, *alias, false))
                return true;
    }
    return false;
}

// Whether valgrind may show `name` for a call of `allocator`, or for a step inside it. That depends on its version.
static bool stands_for_allocator(const char *name, const char *allocator) {
    static const char *const pairs[][2] = {
        {"malloc", "realloc"},   {"malloc", "reallocarray"},     {"realloc", "reallocarray"},   {"memalign", "valloc"},
        {"memalign", "pvalloc"}, {"memalign", "posix_memalign"}, {"memalign", "aligned_alloc"},
    };
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++)
        if (strcmp(name, pairs[i][0]) == 0 && strcmp(allocator, pairs[i][1]) == 0)
            return true;
    return false;
}

// Valgrind's stack for a descriptor or a thread begins deeper within libc than the call that the program made.
static bool is_step_within(const struct step *step, const char *call) {
    static const char *const opening[] = {"fopen",   "freopen",  "opendir",  "tmpfile",
                                          "mkstemp", "mkostemp", "shm_open", NULL};
    static const char *const of_files[] = {"open", "_IO_", "tempname", "alloc_dir", NULL};
    static const char *const of_pipes[] = {"pipe", "_IO_", "popen", NULL};
    static const char *const of_threads[] = {
        "calloc", "allocate_dtv", "_dl_allocate_tls", "allocate_stack", "pthread_create", "UnknownInlinedFun", NULL};
    const char *const *names = starts_with_any(call, opening)                                            ? of_files
                               : starts_with(call, "popen")                                              ? of_pipes
                               : starts_with(call, "pthread_create") || starts_with(call, "thrd_create") ? of_threads
                                                                                                         : NULL;
    if (step->kind == STEP_OBJECT)
        return names && (strstr(step->pattern, "/libc") || strstr(step->pattern, "/ld-"));
    return step->kind == STEP_FUNCTION && names && contains_any(step->pattern, names);
}

// The frames that start a program or a thread have no names without libc's debug file, and valgrind, which does not
// offer clone3, sees others. So they are known by their places.
static bool is_startup_frame(const char *name, const struct stack *stack, size_t index) {
    bool below_main = strcmp(name, "(below main)") == 0;
    size_t from_end = stack->depth - 1 - index;
    if (below_main)
        return frame_is_libc(&stack->frames[index]) || index >= stack_own_depth(stack);
    bool is_clone = strcmp(name, "clone") == 0 || strcmp(name, "clone3") == 0 || strcmp(name, "thread_start") == 0;
    return ((is_clone && from_end == 0) || (from_end == 1 && strcmp(name, "start_thread") == 0)) &&
           frame_is_libc(&stack->frames[stack->depth - 1]) && frame_is_libc(&stack->frames[stack->depth - 1 - !!index]);
}

// Compares an alias as name_lasting would give it, but for Rust's, which the frame's symbol covers.
static bool alias_matches(const struct step *step, const char *alias) {
    size_t length = strlen(step->lasting);
    return wildcard_match(step->pattern, alias, true) ||
           (strncmp(alias, step->lasting, length) == 0 && strchr("@.", alias[length]));
}

static bool function_matches(const struct suppression *entry, const struct step *step, const struct frame *frame) {
    if (wildcard_match(step->lasting, frame->symbol[0] ? frame->symbol : "???", true) ||
        wildcard_match(step->pattern, frame->function, true))
        return true;
    // An exact entry has the full name on the next line, so it can outlast a build that no longer inlines the call.
    if ((frame->inlined || entry->exact) && frame->source_name[0] &&
        wildcard_match(step->pattern, frame->source_name, true))
        return true;
    for (const char *const *alias = frame->aliases; alias && *alias; alias++)
        if (alias_matches(step, *alias))
            return true;
    return frame->inlined && strcmp(step->pattern, "UnknownInlinedFun") == 0;
}

static bool step_matches(const struct suppression *entry, const struct step *step, const struct stack *stack,
                         size_t index) {
    const struct frame *frame = &stack->frames[index];
    switch (step->kind) {
    case STEP_FUNCTION:
        return function_matches(entry, step, frame) || is_startup_frame(step->pattern, stack, index);
    case STEP_OBJECT:
        // Valgrind knows a module by its real path, where the loader often has a link such as /lib/libz.so.1.
        return (!index && strstr(step->pattern, "vgpreload")) || wildcard_match(step->pattern, frame->module, true) ||
               wildcard_match(step->pattern, frame->real_module, true);
    case STEP_SOURCE:
        return (!index && strstr(step->pattern, "vg_replace_malloc")) ||
               (wildcard_match(step->pattern, base_name(frame->file), true) &&
                (!step->number || step->number == frame->line));
    case STEP_OFFSET:
        return frame->offset == step->number;
    case STEP_ANY_FRAMES:
        break;
    }
    return true;
}

// An inlined frame may go unmentioned, as it does in a suppression that was made without debug information. So may the
// malloc beneath an operator new that was linked into the program, because valgrind replaces that operator.
static bool may_be_left_out(const struct suppression *entry, const struct stack *stack, size_t index) {
    const struct frame *frame = &stack->frames[index];
    if (frame->inlined)
        return !entry->exact || frame_is_libc(frame);
    return !index && stack->depth > 1 && (starts_with(frame[1].symbol, "_Znw") || starts_with(frame[1].symbol, "_Zna"));
}

// reached[i] says that the steps so far can stand for the first i frames. Moves it on by a step and the conditions that
// follow it, which end at `end`. Returns whether any is still reached.
static bool advance(bool *reached, const struct suppression *entry, const struct step *step, const struct step *end,
                    const struct stack *stack) {
    // Valgrind may walk on past a stripped program's entry point, and find frames in no module.
    bool any = reached[stack->depth] &= step->kind == STEP_OBJECT && strcmp(step->pattern, "*") == 0;
    for (size_t i = stack->depth; i-- > 0;) {
        const struct frame *frame = &stack->frames[i];
        bool matches = reached[i],
             stands_in = matches && !i && !entry->exact && stands_for_allocator(step->pattern, frame->symbol);
        bool within = matches && !i && is_step_within(step, frame->symbol);
        for (const struct step *condition = step; matches && condition < end; condition++)
            matches = step_matches(entry, condition, stack, i);
        // One frame may take several steps: memalign and then posix_memalign, or calls inlined in libc that only its
        // debug file would show.
        reached[i] =
            stands_in || within || (matches && step->kind == STEP_OBJECT && !frame->line && frame_is_libc(frame));
        reached[i + 1] |= matches || stands_in || (within && step + 1 < entry->steps + entry->step_count);
        any |= reached[i + 1];
    }
    return any;
}

static bool steps_match(const struct suppression *entry, const struct stack *stack) {
    bool *reached = or_out_of_memory(calloc(stack->depth + 1, sizeof *reached));
    bool any = reached[0] = true;
    const struct step *last = entry->steps + entry->step_count;
    for (const struct step *step = entry->steps, *end; any && step < last; step = end) {
        for (end = step + 1; end < last && end->same_frame;)
            end++;
        for (size_t i = 0; i < stack->depth; i++)
            reached[i + 1] |= reached[i] && (step->kind == STEP_ANY_FRAMES || may_be_left_out(entry, stack, i));
        if (step->kind != STEP_ANY_FRAMES)
            any = advance(reached, entry, step, end, stack);
    }
    free(reached);
    return any;
}

const struct suppression *suppressions_match(const struct suppressions *set, const struct stack *stack,
                                             enum group_kind kind) {
    for (size_t i = 0; i < set->count && stack->depth; i++) {
        const struct suppression *entry = &set->all[i];
        if (entry->kinds >> kind & 1 &&
            (entry->pattern ? any_name_matches(entry->pattern, stack) : steps_match(entry, stack)))
            return entry;
    }
    return NULL;
}
