#include "report/symbols/names.h"

#include "report/symbols/rust.h"

#include <ctype.h>
#include <string.h>

bool starts_with(const char *text, const char *prefix) {
    while (*prefix && *text == *prefix)
        text++, prefix++;
    return !*prefix;
}

bool starts_with_any(const char *text, const char *const *prefixes) {
    while (*prefixes && !starts_with(text, *prefixes))
        prefixes++;
    return *prefixes;
}

bool contains_any(const char *text, const char *const *words) {
    while (*words && !strcasestr(text, *words))
        words++;
    return *words;
}

bool name_is_mangled(const char *symbol) {
    return starts_with(symbol, "_Z") || starts_with(symbol, "_R");
}

const char *name_lasting(struct pool *pool, const char *symbol) {
    const char *rust = rust_name(pool, symbol);
    if (rust)
        return rust;
    size_t length = symbol[0] ? 1 + strcspn(symbol + 1, "@.") : 0;
    return symbol[length] ? pool_text(pool, symbol, length) : symbol;
}

// An operator's name holds brackets and spaces that are not syntax. Returns its end, or `at` if it is no operator.
static const char *skip_operator(const char *at) {
    if (!starts_with(at, "operator"))
        return at;
    const char *end = at + strlen("operator");
    if (isalnum((unsigned char)*end) || *end == '_')
        return at;
    if (starts_with(end, "()"))
        return end + strlen("()");
    return end + (*end == ' ' ? strcspn(end, "(<") : strspn(end, "+-*/%^&|~!=<>,[]"));
}

struct parts {
    const char *qualified, *own, *own_end, *end;
};

// Only what is outside all brackets counts. The parameters are the last bracket that no :: follows.
static struct parts split(const char *function) {
    struct parts parts = {function, function, NULL, NULL};
    const char *at = skip_operator(function);
    for (int nesting = 0; *at;) {
        if (!nesting && starts_with(at, "::") && at[2] != '<') {
            parts = (struct parts){parts.qualified, at + 2, NULL, NULL};
            at = skip_operator(parts.own);
        } else if (!nesting && *at == ' ' && !parts.end && at[1] != '<') {
            parts = (struct parts){at + 1, at + 1, NULL, NULL};
            at = skip_operator(parts.own);
        } else {
            if (!nesting && at > parts.own && !parts.own_end && strchr("(<[: ", *at))
                parts.own_end = at;
            if (!nesting && at > parts.own && !parts.end && *at == '(')
                parts.end = at;
            nesting += !!strchr("(<[{", *at) - (nesting && strchr(")>]}", *at) && !(*at == '>' && at[-1] == '-'));
            at++;
        }
    }
    parts.own_end = parts.own_end ? parts.own_end : at;
    parts.end = parts.end ? parts.end : at;
    return parts;
}

struct substring name_qualified(const char *function) {
    struct parts parts = split(function);
    return (struct substring){parts.qualified, (size_t)(parts.end - parts.qualified)};
}

struct substring name_unqualified(const char *function) {
    struct parts parts = split(function);
    return (struct substring){parts.own, (size_t)(parts.own_end - parts.own)};
}
