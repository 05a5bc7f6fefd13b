// Which frame of a stack is to blame.
#include "report/symbols/names.h"
#include "report/symbols/stack.h"

#include <fnmatch.h>
#include <string.h>

static const char *named_wrappers = "";

void blame_pass_over(const char *patterns) {
    named_wrappers = patterns;
}

static const char *copy_of(struct pool *pool, struct substring name) {
    return pool_text(pool, name.text, name.length);
}

// A pattern may be for the whole name, or leave out the parameters or the scope too.
static bool is_named_wrapper(struct pool *pool, const struct frame *frame) {
    for (char *rest = pool_format(pool, "%s", named_wrappers); rest && rest[0];) {
        const char *pattern = strsep(&rest, "\n");
        if (fnmatch(pattern, frame->function, 0) == 0 ||
            fnmatch(pattern, copy_of(pool, name_qualified(frame->function)), 0) == 0 ||
            fnmatch(pattern, copy_of(pool, name_unqualified(frame->function)), 0) == 0)
            return true;
    }
    return false;
}

// As xmalloc, g_strdup, palloc and xasprintf do. A test of one of those does not.
static bool sounds_like_wrapper(struct pool *pool, const struct frame *frame) {
    static const char *const words[] = {"alloc", "strdup", "strndup", "memdup", "asprintf", NULL};
    const char *name = copy_of(pool, name_unqualified(frame->function));
    return contains_any(name, words) && !starts_with(name, "test");
}

static bool is_wrapper(const struct frame *frame) {
    struct pool pool = {0};
    bool found = frame->wrapper == WRAPPER_YES || frame_is_standard(frame) || is_named_wrapper(&pool, frame) ||
                 (frame->wrapper != WRAPPER_NO && sounds_like_wrapper(&pool, frame));
    pool_release(&pool);
    return found;
}

bool frame_is_projects(const struct frame *frame) {
    static const char *const libraries[] = {"/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/", NULL};
    static const char *const headers[] = {"/usr/include/", "/usr/local/include/", "/usr/lib/", "/usr/lib64/", NULL};
    return frame->line && !frame_is_standard(frame) && !starts_with_any(frame->file, headers) &&
           !(starts_with_any(frame->module, libraries) && strstr(base_name(frame->module), ".so"));
}

const struct frame *stack_blame(const struct stack *stack) {
    const struct frame *first = stack->frames + (stack->depth > 1), *last = &stack->frames[stack_own_depth(stack) - 1];
    const struct frame *without_line = NULL, *outermost_wrapper = NULL;
    for (const struct frame *frame = first; frame <= last; frame++) {
        bool is_projects = frame_is_projects(frame);
        if (!is_projects && without_line)
            continue;
        bool wraps = is_wrapper(frame);
        if (is_projects && !wraps)
            return frame;
        if (is_projects && frame->wrapper == WRAPPER_YES && !without_line)
            outermost_wrapper = frame;
        if (!wraps && !without_line)
            without_line = frame;
    }
    return without_line ? without_line : outermost_wrapper ? outermost_wrapper : last;
}
