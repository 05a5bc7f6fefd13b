#include "report/symbols/stack.h"

#include "report/symbols/names.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

const char *base_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static int frame_compare(const struct frame *a, const struct frame *b) {
    int order = COMPARE(a->line, b->line);
    if (!order)
        order = a->line ? COMPARE(a->column, b->column) : COMPARE(a->offset, b->offset);
    if (!order)
        order = strcmp(a->function, b->function);
    if (!order)
        order = strcmp(a->file, b->file);
    return order ? order : strcmp(a->module, b->module);
}

int stack_compare(const struct stack *a, const struct stack *b) {
    for (size_t i = 0; a != b && i < a->depth && i < b->depth; i++) {
        // Which way the allocation function went inside is no part of the site.
        int order = i ? frame_compare(&a->frames[i], &b->frames[i]) : strcmp(a->frames->function, b->frames->function);
        if (order)
            return order;
    }
    return COMPARE(a->depth, b->depth);
}

// Before glibc 2.34 threads and dlopen had libraries of their own, and the files had names such as libc-2.28.so.
bool frame_is_libc(const struct frame *frame) {
    static const char *const names[] = {"libc.so",       "libc-2.",  "ld-linux", "ld-2.", "libpthread.so",
                                        "libpthread-2.", "libdl.so", "libdl-2.", NULL};
    return starts_with_any(base_name(frame->module), names);
}

// C++ programs have namespaces of these names too, but their functions have parameters.
static bool is_rusts_own(const struct frame *frame, struct substring name) {
    static const char *const crates[] = {"alloc::", "core::", "std::", "hashbrown::", "__rust", "__rdl_", NULL};
    return starts_with(frame->file, "/rustc/") || starts_with(frame->file, "/rust/deps/") ||
           (!name.text[name.length] && starts_with_any(name.text + strspn(name.text, "<&"), crates));
}

// libc's headers have inline functions, such as those of _FORTIFY_SOURCE, in a folder named bits.
bool frame_is_standard(const struct frame *frame) {
    static const char *const modules[] = {"libstdc++.", "libc++.", "libc++abi.", NULL};
    static const char *const scopes[] = {"std::", "__gnu_cxx::", "operator new", NULL};
    struct substring name = name_qualified(frame->function);
    return frame_is_libc(frame) || (starts_with(frame->file, "/usr/include/") && strstr(frame->file, "/bits/")) ||
           starts_with_any(base_name(frame->module), modules) || starts_with_any(name.text, scopes) ||
           strstr(frame->file, "/include/c++/") || is_rusts_own(frame, name);
}

// Without libc's debug file most of these have no name, so they are known by their module.
size_t stack_own_depth(const struct stack *stack) {
    size_t depth = stack->depth;
    const struct frame *frames = stack->frames;
    // A stripped program's entry point has no name either.
    if (depth > 2 && (starts_with(frames[depth - 2].function, "__libc_start_main") ||
                      strcmp(frames[depth - 1].function, "_start") == 0))
        depth--;
    while (depth > 2 && frame_is_libc(&frames[depth - 1]))
        depth--;
    return depth;
}

const char *frame_label(const struct frame *frame, char buffer[FRAME_LABEL_SIZE]) {
    if (frame->function[0])
        return frame->function;
    snprintf(buffer, FRAME_LABEL_SIZE, "%s+0x%" PRIx64, frame->module[0] ? base_name(frame->module) : "unknown",
             frame->offset);
    return buffer;
}
