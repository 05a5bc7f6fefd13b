// A legacy symbol is a C++ nested name whose last part is a hash, with escapes for what C++ names cannot hold.
#include "report/support/unicode.h"
#include "report/symbols/rust.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { HASH_DIGITS = 16 };

// `at` is just after the opening $. Writes the character and returns what follows the escape, or NULL if it is none.
static const char *unescape(const char *at, char **to) {
    static const char escapes[][2][4] = {{"SP$", "@"}, {"BP$", "*"}, {"RF$", "&"}, {"LT$", "<"},
                                         {"GT$", ">"}, {"LP$", "("}, {"RP$", ")"}, {"C$", ","}};
    for (size_t i = 0; i < sizeof escapes / sizeof *escapes; i++) {
        if (strncmp(at, escapes[i][0], strlen(escapes[i][0])) == 0) {
            *(*to)++ = escapes[i][1][0];
            return at + strlen(escapes[i][0]);
        }
    }
    size_t digits = at[0] == 'u' ? strspn(at + 1, "0123456789abcdef") : 0;
    if (!digits || at[1 + digits] != '$')
        return NULL;
    *to = utf8_put(*to, (uint32_t)strtoul(at + 1, NULL, 16));
    return at + digits + 2;
}

const char *rust_finish_legacy(struct pool *pool, const char *name) {
    size_t length = strlen(name), tail = strlen("::h") + HASH_DIGITS;
    if (length <= tail || strncmp(name + length - tail, "::h", strlen("::h")) != 0 ||
        strspn(name + length - HASH_DIGITS, "0123456789abcdef") != HASH_DIGITS)
        return NULL;
    // No escape is shorter than its character.
    char *text = pool_take(pool, length, 1), *to = text;
    for (const char *at = name, *after; at < name + length - tail;) {
        if (at[0] == '_' && at[1] == '$' && (at == name || at[-1] == ':')) {
            at++;
        } else if (at[0] == '.' && at[1] == '.') {
            to = stpcpy(to, "::");
            at += 2;
        } else if (at[0] == '$' && (after = unescape(at + 1, &to))) {
            at = after;
        } else {
            *to++ = *at++;
        }
    }
    return text;
}

const char *rust_demangle_legacy(struct pool *pool, const char *symbol) {
    if (strncmp(symbol, "_ZN", strlen("_ZN")) != 0 || !strstr(symbol, "17h"))
        return NULL;
    const char *at = symbol + strlen("_ZN");
    char *joined = pool_take(pool, 2, strlen(symbol)), *to = joined;
    while (*at >= '1' && *at <= '9') {
        char *part;
        size_t length = strtoul(at, &part, 10);
        if (strnlen(part, length) < length)
            return NULL;
        to = mempcpy(stpcpy(to, to == joined ? "" : "::"), part, length);
        at = part + length;
    }
    return at[0] == 'E' && (!at[1] || at[1] == '.') ? rust_finish_legacy(pool, joined) : NULL;
}
