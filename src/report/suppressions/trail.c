#include "report/suppressions/trail.h"

#include "report/symbols/names.h"

#include <string.h>

// Multiplying by 2^64 over the golden ratio spreads each bit upwards, and the shift brings the top bits back down.
static uint64_t mix(uint64_t hash, uint64_t value) {
    hash = (hash ^ value) * 0x9e3779b97f4a7c15;
    return hash ^ hash >> 29;
}

// Only ASCII counts, as JSON cannot carry a name that is not UTF-8.
static uint64_t hash_substring(struct substring part) {
    uint64_t hash = 0;
    for (size_t i = 0; i < part.length; i++)
        if ((unsigned char)part.text[i] < 0x80)
            hash = mix(hash, (unsigned char)part.text[i]);
    return hash | !!part.length;
}

static uint64_t hash_text(const char *text) {
    return hash_substring((struct substring){text, strlen(text)});
}

static struct call call_of(const struct frame *frame) {
    const char *module = base_name(frame->module), *suffix = strstr(module, ".so");
    struct substring name = name_qualified(frame->function), own = name_unqualified(frame->function);
    return (struct call){.name = hash_substring(name),
                         .signature = hash_text(frame->function),
                         .unqualified = hash_substring(own),
                         .file = hash_text(base_name(frame->file)),
                         .library = hash_substring((struct substring){module, suffix ? (size_t)(suffix - module) : 0}),
                         .build = hash_text(frame->build_id),
                         // The address of code that was made at run time is different in every run.
                         .offset = module[0] ? frame->offset : 0,
                         .line = frame->line,
                         .column = frame->column,
                         .scoped = name.text[name.length] || own.text != name.text};
}

static bool same_line(const struct call *a, const struct call *b) {
    return a->line && b->line ? a->line == b->line : a->offset == b->offset;
}

struct trail trail_of(struct pool *pool, const struct stack *stack) {
    size_t depth = stack->frames ? stack_own_depth(stack) : 0;
    struct trail trail = {pool_take(pool, depth, sizeof(struct call)), .hash = depth > 0, .sampled = depth > 0};
    for (size_t i = 1; i < depth; i++) {
        // A version 1 report has the frames of the preload's wrappers.
        const struct frame *frame = &stack->frames[i];
        if (frame_is_standard(frame) || starts_with(base_name(frame->module), "libgleaner-preload"))
            continue;
        struct call call = call_of(frame), *callee = trail.depth ? &trail.calls[trail.depth - 1] : NULL;
        if (callee && callee->signature == call.signature && callee->library == call.library &&
            same_line(callee, &call))
            continue;
        trail.calls[trail.depth++] = call;
        trail.hash = mix(trail.hash, call.name ? call.signature : call.library);
        trail.hash = mix(trail.hash, call.line ? (uint64_t)call.line << 16 ^ call.column : call.offset);
    }
    return trail;
}

static bool same_build(const struct call *a, const struct call *b) {
    return a->build && a->build == b->build;
}

static bool same_instruction(const struct call *a, const struct call *b) {
    return same_build(a, b) && a->offset == b->offset;
}

static bool may_be_same(const struct call *a, const struct call *b) {
    if (same_instruction(a, b))
        return true;
    if (!a->name || !b->name)
        return a->library == b->library && !same_build(a, b);
    return a->scoped && b->scoped ? a->signature == b->signature : a->unqualified == b->unqualified;
}

// What is left of a trail.
struct rest {
    const struct call *at, *end;
    const struct trail *trail;
};

// A module that both trails have in the same build has the same frames in both, so none of its calls can be missing.
static bool may_be_missing(const struct call *call, const struct trail *other) {
    for (size_t i = 0; i < other->depth; i++)
        if (same_build(call, &other->calls[i]))
            return false;
    return true;
}

// How many calls must be passed over to come to the other's next, or to the end if it has none. SIZE_MAX if no number
// will do.
static size_t gap_before(struct rest rest, struct rest other) {
    for (const struct call *call = rest.at; call < rest.end; call++) {
        if (other.at < other.end && may_be_same(call, other.at))
            return (size_t)(call - rest.at);
        if (!may_be_missing(call, other.trail))
            return SIZE_MAX;
    }
    return other.at < other.end ? SIZE_MAX : (size_t)(rest.end - rest.at);
}

// With a debug file, one instruction stands for all the calls that were inlined there.
static void pass_instruction(struct rest *rest) {
    const struct call *first = rest->at;
    while (rest->at < rest->end && same_instruction(first, rest->at))
        rest->at++;
}

// Calls may be missing from either trail, but not from both at one point: that would be one function for another.
unsigned trail_compare(const struct trail *a, const struct trail *b) {
    unsigned agreement = TRAILS_FIT | TRAILS_WHOLE | TRAILS_PLACE;
    if (!a->depth || !b->depth)
        return a->depth == b->depth && a->sampled == b->sampled ? agreement : 0;
    // In one build, a block that was asked for on another line is another leak.
    if (same_build(a->calls, b->calls) && !same_line(a->calls, b->calls))
        return 0;
    struct rest one = {a->calls, a->calls + a->depth, a}, two = {b->calls, b->calls + b->depth, b};
    bool same_files = true;
    while (one.at < one.end || two.at < two.end) {
        size_t gap_one = one.at < one.end ? gap_before(one, two) : SIZE_MAX;
        size_t gap_two = two.at < two.end && gap_one ? gap_before(two, one) : SIZE_MAX;
        if (gap_one == SIZE_MAX && gap_two == SIZE_MAX)
            return 0;
        if (gap_one) {
            agreement &= ~TRAILS_WHOLE;
            if (gap_one <= gap_two)
                one.at += gap_one;
            else
                two.at += gap_two;
        } else if (same_instruction(one.at, two.at)) {
            pass_instruction(&one);
            pass_instruction(&two);
        } else {
            agreement &= ~(same_line(one.at, two.at) ? 0 : TRAILS_PLACE);
            agreement &= ~(!one.at->name == !two.at->name ? 0 : TRAILS_WHOLE);
            same_files &= !one.at->file || !two.at->file || one.at->file == two.at->file;
            one.at++;
            two.at++;
        }
    }
    // A short trail fits many, so it must at least be from the same source: every test program has a main.
    return agreement & TRAILS_WHOLE || same_files ? agreement : 0;
}

bool trail_may_be_copy(const struct trail *a, const struct trail *b) {
    if (!a->depth || !b->depth || !same_build(a->calls, b->calls) || !a->calls->line == !b->calls->line)
        return trail_compare(a, b);
    struct pool pool = {0};
    struct trail unpinned = *b;
    unpinned.calls = memcpy(pool_take(&pool, b->depth, sizeof(struct call)), b->calls, b->depth * sizeof(struct call));
    for (size_t i = 0; i < b->depth; i++)
        unpinned.calls[i].build = 0;
    bool fits = trail_compare(a, b) || trail_compare(a, &unpinned);
    pool_release(&pool);
    return fits;
}
